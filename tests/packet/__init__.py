"""Frame in, frame out: the data plane against the RFCs, in every mode of attachment."""
