"""A controller that hangs, and a process that is held up."""

from asyncio import sleep

from gridloop.runtime import host
from support.yard import edit, in_lockstep, running_yard, steady

SECOND = "  other: {type: 'support.steady:Steady', kw: 50}\n"


@in_lockstep
async def test_a_controller_that_hangs_is_set_aside_until_an_edit(tmp_path, monkeypatch):
    monkeypatch.setattr(host, "LONGEST_STEP_CPU_S", 0.5)
    async with running_yard(tmp_path, steady("hangs_at_kw: 110") + SECOND) as yard:
        await yard.call("POST", "commands/steady.more")
        await sleep(5)
        # Its last good state would run, so 50 kW also shows that it is not tried again.
        assert yard.bess_kw == 50 and "it hung" in yard.alarms["steady.failure"]
        assert (await yard.call("POST", "commands/steady.more"))[0] == 409
        edit(yard.path, "hangs_at_kw: 110", "kw: 70")
        await yard.editor.apply("test")
        await sleep(3)
        assert (yard.bess_kw, yard.alarms) == (70, {})
