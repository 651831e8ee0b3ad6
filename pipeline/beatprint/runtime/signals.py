"""Make Ctrl-C and `kill` unwind the process, which removes half-written files."""

import signal
import sys
from types import FrameType


def unwind_on(*numbers: int, error: BaseException) -> list[int]:
    """Raise `error` when one of the signals arrives, unless it is ignored. Return the list that records them."""
    received: list[int] = []
    report = sys.unraisablehook

    def unwind(number: int, _: FrameType | None) -> None:
        received.append(number)
        raise error

    def on_swallowed(swallowed: "sys.UnraisableHookArgs") -> None:
        """Python cannot raise out of a finalizer, or a callback such as numba's. It would print and carry on."""
        if swallowed.exc_value is error:
            sys.setprofile(raise_at_next_call)
        else:
            report(swallowed)

    def raise_at_next_call(frame: FrameType, *_: object) -> None:
        if frame.f_code is not on_swallowed.__code__:
            raise error  # which also unsets this function

    sys.unraisablehook = on_swallowed
    for number in numbers:
        if signal.getsignal(number) is not signal.SIG_IGN:
            signal.signal(number, unwind)
    return received
