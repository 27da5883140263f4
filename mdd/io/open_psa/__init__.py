"""Fault trees in the Open-PSA Model Exchange Format.

`document` turns files into elements, and `names` collects what they define. `gates` then builds
the structure, `expressions` the `terms` of the basic events, and `laws` what the analyses use.
"""

from mdd.io.open_psa.reader import read_open_psa

__all__ = ["read_open_psa"]
