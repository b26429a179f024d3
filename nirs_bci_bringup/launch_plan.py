"""What a launch file's arguments and parameter files come to, worked out without `launch`."""

import json
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from nirs_bci_bringup import demo
from nirs_bci_bringup.launch_arguments import OPTIONS, LaunchOptions, parameters_from
from nirs_bci_bringup.nodes import PACKAGES, NodePlan, scratch_folder
from nirs_bci_bringup.plan import INSTRUMENT_HALF, ROBOT_HALF, plan_nodes, robot_of
from nirs_bci_bringup.setups import Parameters, RosParameters, Source, merged, open_setup
from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.files import user_path
from nirs_bci_core.settings import as_parameters, build

_WANTED: dict[str, Collection[str]] = {
    "driver": ["driver"],
    "calibrate": INSTRUMENT_HALF,
    "replay": PACKAGES.keys() - {"driver"},
    "instrument": INSTRUMENT_HALF,
    "robot": ROBOT_HALF,
}


class LaunchPlan:
    def __init__(
        self,
        launch_file: str,
        given: Mapping[str, str],
        namespace: str,
        inherited: Sequence[Source] = (),
    ) -> None:
        """`inherited` are the parameters that a launch file around ours gives to every node."""
        self.options = options = build(LaunchOptions, {k: given[k] for k in given if k in OPTIONS})
        self.namespace = demo.NAMESPACE if launch_file == "demo" else namespace
        setup, self.user_files = open_setup(options.setup, self.namespace)
        if options.params_file:
            self.user_files.append(user_path(options.params_file).absolute())
            if not self.user_files[-1].is_file():  # `launch` would only warn, and go on without.
                raise NirsBciError(f"there is no parameter file {self.user_files[-1]}")
        self._sources = [*inherited, *self.user_files]
        self._from_files = files = RosParameters.read(self._sources, self.namespace)
        self._setup_uses_sim_time = setup.use_sim_time

        chosen = parameters_from(given)
        if launch_file == "demo":
            parameters = demo.with_model(setup, demo.demo_parameters(setup, chosen, files))
        else:
            parameters = merged(files.over(setup.nodes), chosen)
        if options.half == "instrument" and robot_of(parameters)[1]:
            raise NirsBciError("mock:=true belongs to half:=robot; here it would mock nothing")
        switches = {"drive_recorder": options.drive_record, "lsl_outlet": options.lsl_out}
        switches["console"] = options.console
        parameters = merged({node: {} for node, is_on in switches.items() if is_on}, parameters)
        wanted = _WANTED.get(launch_file) or _WANTED.get(options.half) or PACKAGES
        wanted = {node for node in wanted if switches.get(node) is not False}
        self.parameters = self._waiting_for_listeners(parameters, wanted)
        self.nodes = {each.executable: each for each in plan_nodes(self.parameters, wanted)}
        self.overrides_file = self._write_overrides()

    def _waiting_for_listeners(self, parameters: Parameters, wanted: Collection[str]) -> Parameters:
        """A replay or a simulation starts only when all its listeners can have its first sample."""
        source = NodePlan("driver", parameters.get("driver", {})).settings().source_name
        decodes = "decoder" in wanted and bool(parameters.get("decoder", {}).get("model"))
        listeners = decodes + ("console" in wanted) + self.options.record
        if source not in ("file", "simulator") or not listeners:
            return parameters
        return merged({"driver": {"wait_for_subscribers": listeners}}, parameters)

    def _write_overrides(self) -> str:
        """A parameter file with all that the user's files do not say, or must not decide."""
        # ROS merges sections of one name in the place of the first. So that ours come last, they
        # have names that nobody else would write. Quoted as JSON, "1e3" stays text.
        sections = {
            f"/**/**/{node}": {"ros__parameters": values}
            for node, plan in self.nodes.items()
            if (values := self._overrides(plan))
        }
        file = scratch_folder() / "overrides.yaml"
        file.write_text(json.dumps(sections, ensure_ascii=False), encoding="utf-8")
        if self._sources:
            final = RosParameters.read([*self._sources, file], self.namespace)
            for node, plan in self.nodes.items():
                got, meant = NodePlan(node, final.nodes[node]).settings(), plan.settings()
                for name in plan.parameters:
                    if getattr(got, name) != getattr(meant, name):
                        raise NirsBciError(f"cannot override the {node}'s '{name}' in your file")
        return str(file)

    def _overrides(self, plan: NodePlan) -> dict[str, Any]:
        node, settings = plan.executable, plan.settings()
        values: dict[str, Any] = {}
        from_files = self._from_files.nodes.get(node, {})
        for name, given in plan.parameters.items():
            if name not in from_files or from_files[name] != given:
                value = getattr(settings, name)
                is_whole_dict = isinstance(value, dict) and isinstance(given, str)
                values |= as_parameters(name, given if is_whole_dict else value)
        if self.options.use_sim_time is not None:
            values["use_sim_time"] = self.options.use_sim_time
        elif self._setup_uses_sim_time and node not in self._from_files.sim_time:
            values["use_sim_time"] = True
        return {name: "" if value is None else value for name, value in values.items()}
