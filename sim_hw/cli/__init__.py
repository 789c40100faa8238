"""The simulator's commands. They join `bessctl` through an entry point, so site code never imports them."""

COMMANDS = {
    "demo": "sim_hw.cli.demo",
    "explore": "sim_hw.cli.explore",
    "flexibility": "sim_hw.cli.flexibility",
    "hil": "sim_hw.cli.hil",
    "minimum": "sim_hw.cli.minimum",
    "penetration": "sim_hw.cli.penetration",
    "sim-do": "sim_hw.cli.sim_do",
    "sim-hw": "sim_hw.cli.sim_hw",
    "simulate": "sim_hw.cli.simulate",
    "size": "sim_hw.cli.size",
    "synth": "sim_hw.cli.synth",
}
