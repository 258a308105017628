import pickle
import sys
from types import ModuleType

from distsim.engine.shipping import ship


def users_module(name, folder):
    module = ModuleType(name)
    module.__file__ = str(folder / f"{name}.py")
    exec(f"def answer(): return {name!r}", vars(module))
    return module


def test_a_module_that_took_the_place_of_another_goes_by_value(tmp_path, monkeypatch):
    for name in ("first_helper", "second_helper"):
        with monkeypatch.context() as patch:
            patch.setitem(sys.modules, name, users_module(name, tmp_path))
            shipped = ship(sys.modules[name].answer)
        assert pickle.loads(shipped)() == name
