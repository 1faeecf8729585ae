import pkgutil
from importlib import import_module
from xml.etree import ElementTree

import pytest
from mutate import MUTATIONS, Mutation, judge, mutated

from gridloop import control


def test_every_controller_has_mutations():
    names = [module.name for module in pkgutil.iter_modules(control.__path__)]
    shipped = {name for name in names if hasattr(import_module(f"gridloop.control.{name}"), "CONTROLLER")}
    assert shipped == {name for name, mutations in MUTATIONS.items() if len(mutations) >= 2}


@pytest.mark.parametrize("controller", MUTATIONS)
def test_each_mutation_still_fits_the_source(controller):
    for mutation in MUTATIONS[controller]:
        assert mutation.new != mutation.old
        assert compile(mutated(controller, mutation), mutation.file, "exec")
    with pytest.raises(LookupError, match="0 times"):
        mutated(controller, Mutation("stale", "controller.py", "no such text", ""))


@pytest.mark.parametrize(
    ("status", "outcome", "verdict"),
    [
        (0, "", "SURVIVED"),
        (1, "<failure>E assert 1 == 2\ntests/test_a.py:9: AssertionError</failure>", "caught"),
        (1, "<failure>tests/test_a.py:9:\ncontrol/a.py:3: NameError</failure>", "CRASHED"),
        (2, '<error message="collection failure"/>', "CRASHED"),
        (4, "", "CRASHED"),
    ],
)
def test_only_a_tests_own_objection_catches_a_mutation(status, outcome, verdict):
    assert judge(status, [ElementTree.fromstring(f'<testcase name="t">{outcome}</testcase>')])[0] == verdict
