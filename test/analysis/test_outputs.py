import numpy as np
from commands import column_of, platoon, set_options, summary_of
from mcap.reader import make_reader
from mcap_ros2.decoder import DecoderFactory
from rosbags.rosbag2 import Reader

SMALL = {"platoon.size": 2, "duration": 4}


def test_a_recorded_bag_holds_the_run_for_two_independent_readers(tmp_path):
    result = platoon(
        "sim", "demo", *set_options(SMALL), "--record", "--no-report", "--out", tmp_path
    )
    assert result.returncode == 0, result.stderr
    with Reader(tmp_path / "bag") as bag:
        counts = {topic: info.msgcount for topic, info in bag.topics.items()}
    solver = sum(count for topic, count in counts.items() if topic.endswith("/solver"))
    assert solver == summary_of(tmp_path)["messages"]

    [file] = (tmp_path / "bag").glob("*.mcap")
    with file.open("rb") as stream:
        reader = make_reader(stream, decoder_factories=[DecoderFactory()])
        messages = list(reader.iter_decoded_messages())
    assert len(messages) == sum(counts.values())
    odometry = [m.decoded_message for m in messages if m.channel.topic == "/vehicle_2/odom"]
    positions = [message.pose.pose.position.x for message in odometry]
    np.testing.assert_array_equal(positions, column_of(tmp_path, "position", 2))


def test_a_name_stays_text_in_the_report(tmp_path):
    keys = SMALL | {"name": r"<script>$\\oops$</script>"}
    assert platoon("sim", "demo", *set_options(keys), "--out", tmp_path).returncode == 0
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "&lt;script&gt;" in page
    assert "<script>$" not in page
