from cupy import _machine


def ctxGetCurrent():
    """0 until the thread has used a device."""
    return id(_machine.visible()[_machine.current.device]) if _machine.current.has_context else 0
