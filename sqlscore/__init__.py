"""Validate and build credit scorecards inside the database."""

import lazy_loader

# Each name is imported on first use, so that the command line starts without Ibis or pandas.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
