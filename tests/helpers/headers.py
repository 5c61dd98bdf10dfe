"""Compiles an exported header as strict C99, and calls it."""

import ctypes
import subprocess

STRICT = ["-std=c99", "-Wall", "-Wextra", "-Wpedantic", "-Wdouble-promotion", "-Werror"]


def compiled(header, prefix, inputs=1, flags=()):
    """Its two functions, from a time or a tick and the signals to the inputs."""
    header.with_suffix(".c").write_text(
        f'#include "{header.name}"\n#include "{header.name}"\n'
        f"void at(double t, const float *s, float *u) {{ {prefix}_inputs(t, s, u); }}\n"
        f"void tick(unsigned long long n, const float *s, float *u) "
        f"{{ {prefix}_inputs_at_tick(n, s, u); }}\n"
    )
    code, library = header.with_suffix(".o"), header.with_suffix(".so")
    command = ["cc", *STRICT, "-fPIC", *flags, "-c", header.with_suffix(".c"), "-o", code]
    subprocess.run(command, check=True)
    # Linked apart, since fast-math would change the rounding of this whole process.
    subprocess.run(["cc", "-shared", code, "-lm", "-o", library], check=True)

    def wrapped(name, kind):
        def call(time, *signals):
            found = (ctypes.c_float * inputs)()
            given = (ctypes.c_float * len(signals))(*signals) if signals else None
            ctypes.CDLL(str(library))[name](kind(time), given, found)
            return list(found)

        return call

    return wrapped("at", ctypes.c_double), wrapped("tick", ctypes.c_ulonglong)
