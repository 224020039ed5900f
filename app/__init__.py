"""The command line, scenario settings, reports and the live board."""

from .compile_cache import ensure_compile_cache

ensure_compile_cache()
