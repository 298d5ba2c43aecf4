"""The seizmon application.

Its public surface is the command line, the MQTT topics and the files it writes. The Python names
in this package are internal; the library for programs is `kernels`.
"""
