"""Makes the folder of built-in scenes importable as a package, so that what they define can be pickled."""

from frusta.resources import data_path

__path__ = [str(data_path("scenes"))]
