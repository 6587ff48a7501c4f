"""Live bags, read back with the mcap library, which shares no code with our reader."""

import signal
import time
from collections import defaultdict

import pytest
from commands import column_of, platoon, summary_of
from mcap.reader import make_reader
from mcap_ros2.decoder import DecoderFactory
from std_msgs.msg import String

from platoon_mpc.scenario import load_scenario
from platoon_mpc.sim import simulate

pytestmark = pytest.mark.ros
CARS = {"platoon.size": 2, "platoon.preset": "car", "platoon.initial_spread": 1}
CARS |= {"controller.solver": "newton", "leader.segments": "[{start: 1, end: 2, accel: -3}]"}


def topics_of(folder):
    topics = defaultdict(list)
    with (folder / "bag" / "bag_0.mcap").open("rb") as file:
        reader = make_reader(file, validate_crcs=True, decoder_factories=[DecoderFactory()])
        for _, channel, _, message in reader.iter_decoded_messages():
            topics[channel.topic].append(str(message))
    return topics


def test_a_stalled_recorder_loses_nothing_and_its_bag_is_that_of_sim(launch, tmp_path):
    run = launch("demo", CARS | {"duration": 30}, "--record")
    run.reach(0.5)
    recorder = run.node("recorder")
    recorder.suspend()  # its socket overflows meanwhile
    try:
        run.reach(run.time() + 8)
    finally:
        recorder.resume()
    status, output = run.finish()
    assert status == 0, output

    simulate(load_scenario(run.folder / "scenario.yaml"), tmp_path / "sim", record=True)
    live, again = topics_of(run.folder), topics_of(tmp_path / "sim")
    assert live.keys() == again.keys()
    # States and commands may be repeated, and lockstep reports and ticks more often.
    for topic in live.keys() - {"/tick", *(f"/vehicle_{i}/status" for i in range(3))}:
        assert set(live[topic]) == set(again[topic]), topic
    packets = sum(len(live[f"/vehicle_{i}/solver"]) for i in range(3))
    assert packets == summary_of(run.folder)["messages"] > 900

    assert platoon("analyze", run.folder / "bag", "--out", tmp_path / "bag").returncode == 0
    assert summary_of(tmp_path / "bag") == summary_of(run.folder)


def test_after_ctrl_c_in_real_time_the_bag_is_whole_with_the_users_topics(launch, probe):
    run = launch("demo", CARS | {"duration": 1000}, "--record", "--realtime")
    notes = probe(run.domain).publisher(String, "/notes")
    run.reach(1)
    for _ in range(5):
        notes.publish(String(data="dry road"))
        time.sleep(0.2)
    run.process.send_signal(signal.SIGINT)
    status, output = run.finish()
    assert (status, "Interrupted" in output, "recorder" in output) == (1, True, False)
    assert (run.folder / "bag" / "metadata.yaml").exists()
    topics = topics_of(run.folder)
    assert len(topics["/truth"]) == len(column_of(run.folder, "time", 0))
    assert "dry road" in topics["/notes"][-1]
    assert '"completed": false' in topics["/run"][-1]
