import os

from platoon_mpc.ros.network import loopback_environment

# Whatever a test starts, in this process or another, stays on loopback.
os.environ.update(loopback_environment())
os.environ.pop("ROS_DOMAIN_ID", None)
