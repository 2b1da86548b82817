"""All that differs between Windows and POSIX systems. No code outside this folder asks which it is on."""
