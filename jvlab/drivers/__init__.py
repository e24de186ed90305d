"""PyMeasure Instruments, behind one small Protocol per role. None can tell a twin from hardware."""
