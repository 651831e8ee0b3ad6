import subprocess
import sys

from beatprint import transforms


def test_no_module_shadows_a_public_name():
    exported = [getattr(transforms, name) for name in transforms.__all__]
    assert all(callable(item) and item.__doc__ for item in exported)
    assert [getattr(transforms, name) for name in transforms.__all__] == exported


def test_emd_signal_is_imported_only_when_it_is_called():
    code = "import sys; from beatprint.transforms import *; print('PyEMD' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, check=True).stdout.strip() == b"False"


def test_listing_the_denoisers_loads_nothing_heavy():
    code = "import sys, beatprint.transforms.denoisers; print(*{'scipy', 'pywt', 'numba'} & set(sys.modules))"
    assert not subprocess.run([sys.executable, "-c", code], capture_output=True, check=True).stdout.strip()
