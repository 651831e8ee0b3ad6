import pytest

from beatprint.reports import pages


@pytest.mark.parametrize("exists", [True, False])
def test_compiled_templates_are_kept_where_they_can_be(tmp_path, exists):
    environment = pages._environment.__wrapped__()
    environment.bytecode_cache.directory = str(tmp_path if exists else tmp_path / "absent")
    name = environment.list_templates(filter_func=lambda name: ".html" in name)[0]
    assert environment.get_template(name).name == name
    assert len(list(tmp_path.iterdir())) == exists
