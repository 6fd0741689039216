"""An extension runs, and is hashed, as all of its code now stands."""

import importlib
import os
import py_compile
import sys
import time

import pandas as pd
import pytest

from windh2_assets.engine import extensions, user_modules
from windh2_assets.engine.catalogue import declared_policies, declared_steps
from windh2_assets.engine.extensions import load_extensions
from windh2_assets.engine.keys import step_code_version
from windh2_data.errors import InputError

DECLARATIONS = """
import pandas as pd
import windh2

@windh2.step(makes=[windh2.Table("mine", "A test's.", (), (windh2.Column("value", "Any."),))])
def my_step():
    return pd.DataFrame({"value": [value()]})

@windh2.policy
def my_policy(gate):
    return value()
"""
FACTORY = "def declare(value):" + DECLARATIONS.replace("\n", "\n    ") + "return my_step, my_policy"
FROM_HELPER = f"from helper import VALUE\nvalue = lambda: VALUE{DECLARATIONS}"
USERS_MODULES = ("helper", "parts", "library", "choices", "project")
# In each, the last file has the value.
PROJECTS = {
    "a module beside it": {"mine.py": FROM_HELPER, "helper.py": "VALUE = 1"},
    "a module that this imports": {
        "mine.py": FROM_HELPER,
        "helper.py": "from parts.inner import VALUE",
        "parts/inner.py": "VALUE = 1",
    },
    "a package's own file": {
        "mine.py": f"import parts.inner\nvalue = lambda: parts.VALUE{DECLARATIONS}",
        "parts/inner.py": "",
        "parts/__init__.py": "VALUE = 1",
    },
    "a relative import": {
        "mine.py": FROM_HELPER,
        "helper/__init__.py": "from .inner import VALUE",
        "helper/inner.py": "VALUE = 1",
    },
    "an import inside a function": {
        "mine.py": f"def value():\n    import helper\n    return helper.VALUE{DECLARATIONS}",
        "helper.py": "VALUE = 1",
    },
    "an import by a computed name": {
        "mine.py": f"VALUE = __import__('hel' + 'per').VALUE\nvalue = lambda: VALUE{DECLARATIONS}",
        "helper.py": "VALUE = 1",
    },
    "a module in another folder": {
        "mine.py": f"import sys\nsys.path.append(__file__.replace('mine.py', 'lib'))\n{FROM_HELPER}",
        "lib/helper.py": "VALUE = 1",
    },
    "the extension, whose step is written elsewhere": {
        "helper.py": FACTORY,
        "mine.py": "import helper\nVALUE = 1\nmy_step, my_policy = helper.declare(lambda: VALUE)",
    },
}


@pytest.fixture(autouse=True)
def _separate_imports(monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    yield
    for name in [name for name in sys.modules if name.partition(".")[0] in USERS_MODULES]:
        del sys.modules[name]


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
        py_compile.compile(folder / name, invalidation_mode=py_compile.PycInvalidationMode.TIMESTAMP)


def edit_keeping_size_and_time(path):
    before = path.stat()
    path.write_text(path.read_text().replace("VALUE = 1", "VALUE = 2"))
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


def loaded(folder):
    """The value and the hash of the step, and those of the policy."""
    mine = load_extensions([folder / "mine.py"])
    step, (policy,) = declared_steps(mine)[-1], declared_policies(mine)
    results = [
        (step().tables["mine"]["value"][0], step_code_version(step)),
        (policy(None), policy.extension_hash),
    ]
    return pd.DataFrame(results, columns=["value", "hash"])


@pytest.mark.parametrize("files", PROJECTS.values(), ids=PROJECTS)
def test_an_edit_that_keeps_a_files_size_and_time_changes_the_result_and_the_hash(tmp_path, files):
    write(tmp_path, files)
    first, again = loaded(tmp_path), loaded(tmp_path)
    edit_keeping_size_and_time(tmp_path / list(files)[-1])
    edited = loaded(tmp_path)
    assert first.equals(again) and list(first["value"]) == [1, 1] and list(edited["value"]) == [2, 2]
    assert (first["hash"] != edited["hash"]).all()


def test_a_module_that_the_program_had_imported_is_not_used_after_an_edit(tmp_path):
    write(tmp_path, PROJECTS["a module beside it"])
    sys.path.append(str(tmp_path))
    assert importlib.import_module("helper").VALUE == 1
    edit_keeping_size_and_time(tmp_path / "helper.py")
    assert list(loaded(tmp_path)["value"]) == [2, 2]


def test_a_value_that_the_program_has_set_in_an_unedited_module_stays(tmp_path, monkeypatch):
    write(tmp_path, {"mine.py": FROM_HELPER.replace("helper", "choices"), "choices.py": "VALUE = 1"})
    monkeypatch.setattr(extensions, "_program_start_s", lambda: time.time() + 60)
    sys.path.append(str(tmp_path))
    importlib.import_module("choices").VALUE = 5
    assert list(loaded(tmp_path)["value"]) == list(loaded(tmp_path)["value"]) == [5, 5]


def test_an_extension_may_import_from_the_package_that_is_loading_it(tmp_path):
    loading = (
        "from windh2_assets.engine.extensions import load_extensions\n"
        "(EXTENSION,) = load_extensions([__file__.replace('__init__', 'mine')])"
    )
    mine = FROM_HELPER.replace("helper", "project.values")
    write(tmp_path / "project", {"__init__.py": loading, "values.py": "VALUE = 1", "mine.py": mine})
    sys.path.append(str(tmp_path))
    assert importlib.import_module("project").EXTENSION.module.value() == 1


def test_each_of_two_projects_gets_the_module_beside_it(tmp_path):
    for name, value in (("first", 1), ("second", 2)):
        write(tmp_path / name, {"mine.py": FROM_HELPER, "helper.py": f"VALUE = {value}"})
    assert [loaded(tmp_path / name)["value"][0] for name in ("first", "second", "first")] == [1, 2, 1]


def test_an_upgrade_of_a_library_changes_the_hash(tmp_path):
    write(
        tmp_path, {"mine.py": FROM_HELPER.replace("helper", "library"), "installed/library.py": "VALUE = 1"}
    )
    sys.path.append(str(tmp_path / "installed"))
    (release := tmp_path / "installed" / "library-1.0.dist-info").mkdir()
    first = loaded(tmp_path)
    release.rename(release.with_name("library-1.1.dist-info"))
    user_modules._distributions.cache_clear()  # As in a new process.
    assert (loaded(tmp_path)["hash"] != first["hash"]).all()


def test_a_syntax_error_in_an_imported_module_is_named(tmp_path):
    (tmp_path / "mine.py").write_text(FROM_HELPER)
    (tmp_path / "helper.py").write_text("VALUE = = 1")
    with pytest.raises(InputError, match=r"mine\.py, line 1: SyntaxError: .*helper\.py, line 1"):
        loaded(tmp_path)
