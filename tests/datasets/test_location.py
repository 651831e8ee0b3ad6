from pathlib import Path

from beatprint.datasets import location


def test_data_is_the_flag_then_the_variable_then_the_checkout_then_the_cache(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("BEATPRINT_DATA", raising=False)
    monkeypatch.setattr(location, "__file__", str(tmp_path / "site-packages/beatprint/datasets/location.py"))
    assert location.data_folder().parts[-2:] == ("beatprint", "data")
    assert not location.data_folder().is_relative_to(tmp_path)
    Path("pipeline/beatprint").mkdir(parents=True)
    Path("pipeline/beatprint/__init__.py").touch()
    monkeypatch.chdir("pipeline")
    assert location.data_folder() == tmp_path / "data"
    monkeypatch.setenv("BEATPRINT_DATA", "named")
    assert location.data_folder() == Path("named")
    assert location.data_folder(Path("given")) == Path("given")
