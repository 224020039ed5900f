"""How the functions of `full` are compiled. None allocates, so none counts references."""

from numba import njit
from numba.extending import register_jitable

compiled = njit(cache=True, error_model="numpy", no_cfunc_wrapper=True, _nrt=False)  # type: ignore
"""For a function that Python calls. It keeps Python's lock, as it writes to shared room."""
loop = register_jitable(error_model="numpy", _nrt=False)
"""For a part of one."""
step = register_jitable(error_model="numpy", _nrt=False, forceinline=True)
"""For a part that is too short to be worth a call."""
once = njit(inline="always")
"""For a part that has one caller in a run. It is compiled only there, which takes less time."""
