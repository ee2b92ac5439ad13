"""The syntax that several formats share: text encodings, numbers, XML and ZIP."""
