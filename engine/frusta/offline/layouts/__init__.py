"""Where the files of a dataset go, and what else the toolkits that read them need."""
