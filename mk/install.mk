# make install, make uninstall and make deb.

PREFIX     ?= /usr/local
BINDIR     ?= $(PREFIX)/bin
SBINDIR    ?= $(PREFIX)/sbin
DATADIR    ?= $(PREFIX)/share
UNITDIR    ?= $(PREFIX)/lib/systemd/system
SYSCONFDIR ?= $(if $(filter /usr /usr/local,$(PREFIX)),/etc,$(PREFIX)/etc)

MAN_PAGES   := $(patsubst %.scd,$(BUILD)/%,$(wildcard man/*.scd))
DEB_SOURCE   = $(BUILD)/deb/srv6d
completions  = $(DESTDIR)$(DATADIR)/bash-completion/completions
config_file  = $(DESTDIR)$(SYSCONFDIR)/srv6d/srv6d.conf

.PHONY: install uninstall deb man
man: $(MAN_PAGES)

$(BUILD)/man/%: man/%.scd man/include-markdown.awk docs/configuration.md docs/commands.md
	@command -v scdoc >/dev/null || \
		{ echo "The man pages need scdoc: sudo apt-get install scdoc" >&2; exit 1; }
	$(call say,MAN) awk -f man/include-markdown.awk $< >$@.scd && scdoc <$@.scd >$@

install: $(PROGRAMS) $(MAN_PAGES)
	@$(give_back)
	install -D $(BUILD)/srv6d "$(DESTDIR)$(SBINDIR)/srv6d"
	install -D $(BUILD)/srv6ctl "$(DESTDIR)$(BINDIR)/srv6ctl"
	install -D -m 644 -t "$(DESTDIR)$(DATADIR)/man/man5" $(filter %.5,$(MAN_PAGES))
	install -D -m 644 -t "$(DESTDIR)$(DATADIR)/man/man8" $(filter %.8,$(MAN_PAGES))
	install -D -m 644 -t "$(DESTDIR)$(DATADIR)/doc/srv6d" docs/*.md
	install -D -m 644 packaging/completion.bash "$(completions)/srv6ctl"
	ln -sf srv6ctl "$(completions)/srv6d"
	sed -e 's|@BINDIR@|$(BINDIR)|' -e 's|@SBINDIR@|$(SBINDIR)|' \
		-e 's|@SYSCONFDIR@|$(SYSCONFDIR)|' packaging/srv6d.service.in | \
		install -D -m 644 /dev/stdin "$(DESTDIR)$(UNITDIR)/srv6d.service"
	test -e "$(config_file)" || install -D -m 644 packaging/srv6d.conf "$(config_file)"

# The configuration stays.
uninstall:
	rm -f "$(DESTDIR)$(SBINDIR)/srv6d" "$(DESTDIR)$(BINDIR)/srv6ctl" \
		"$(DESTDIR)$(UNITDIR)/srv6d.service" "$(completions)/srv6ctl" "$(completions)/srv6d" \
		$(foreach page,$(notdir $(MAN_PAGES)), \
			"$(DESTDIR)$(DATADIR)/man/man$(subst .,,$(suffix $(page)))/$(page)")
	rm -rf "$(DESTDIR)$(DATADIR)/doc/srv6d"

# debhelper packs what `make install` gives, in a folder of its own so that the checkout stays clean.
deb:
	@scripts/install-packages.sh build deb
	+$(call build_goals,deb-package)

.PHONY: deb-package
deb-package:
	rm -rf $(BUILD)/deb && mkdir -p $(DEB_SOURCE)
	cp -r packaging/debian $(DEB_SOURCE)/
	sed -i -e 's/@VERSION@/$(VERSION)/' \
		-e "s/@DATE@/$$(date -R -u -d @$${SOURCE_DATE_EPOCH:-$$(date +%s)})/" \
		$(DEB_SOURCE)/debian/changelog
	$(MAKE) --no-print-directory install DESTDIR=$(DEB_SOURCE)/debian/tmp PREFIX=/usr \
		UNITDIR=/lib/systemd/system
	cd $(DEB_SOURCE) && MAKEFLAGS= dpkg-buildpackage -b -d -nc -uc
	mv $(BUILD)/deb/*.deb $(BUILD)/
