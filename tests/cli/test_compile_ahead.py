import sys

from numba.core.dispatcher import Dispatcher

import beatprint
from beatprint.cli.compile_ahead import run_last_steps


def test_it_asks_for_the_kernels_and_types_that_labelling_does(monkeypatch):
    """A kernel that it compiled for other types would be of no use."""

    def calls_in(work):
        calls = set()
        with monkeypatch.context() as patch:
            for module in [module for name, module in sys.modules.items() if name.startswith("beatprint.")]:
                for name, kernel in [item for item in vars(module).items() if isinstance(item[1], Dispatcher)]:
                    if kernel.signatures and name.startswith("_"):

                        def noting(*arguments, kernel=kernel):
                            calls.add((kernel.__name__, *map(kernel.typeof_pyval, arguments)))
                            return kernel(*arguments)

                        patch.setattr(module, name, noting)
            work()
        return calls

    recording, _ = beatprint.simulate(seconds=10)
    beatprint.label(recording)
    ahead = calls_in(run_last_steps)
    assert len(ahead) > 10
    assert ahead <= calls_in(lambda: beatprint.label(recording))
