# Copies a page of scdoc(5), and replaces each line ";include FILE" with that page of docs/, so that
# the man pages and the docs are one text. It knows the Markdown that those pages use: headings,
# paragraphs, lists, indented code, `code`, links, and tables of two columns.

function escape(text) {
	gsub(/[\\*_]/, "\\\\&", text)
	return text
}

function spans(text,    parts, count, i, result) {
	gsub(/\]\([^)]*\)/, "\001", text)
	while (match(text, /\[[^][]*\001/))
		text = substr(text, 1, RSTART - 1) substr(text, RSTART + 1, RLENGTH - 2) \
			substr(text, RSTART + RLENGTH)
	gsub(/…/, "...", text)
	count = split(text, parts, "`")
	for (i = 1; i <= count; i++)
		result = result (i % 2 ? escape(parts[i]) : "*" escape(parts[i]) "*")
	return result
}

function row(line,    cells, i) {
	gsub(/\\\|/, "\002", line)
	split(line, cells, / *\| */)
	for (i = 2; i <= 3; i++)
		gsub(/\002/, "|", cells[i])
	printf "%s\n\t%s\n\n", spans(cells[2]), spans(cells[3])
}

function convert(file,    line, code, rows) {
	while ((getline line <file) > 0) {
		if (code != (line ~ /^    /)) {
			print "```"
			code = !code
		}
		rows = line ~ /^\|/ ? rows + 1 : 0
		if (code) {
			gsub(/\\/, "&&", line)
			print line
		} else if (rows > 2) {
			row(line)
		} else if (line ~ /^## /) {
			print "# " toupper(substr(line, 4))
		} else if (!rows && line !~ /^# /) {
			print spans(line)
		}
	}
}

$1 == ";include" { convert($2); next }
{ print }
