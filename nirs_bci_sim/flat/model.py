"""The robot and its world as a MuJoCo model. The base has a TurtleBot 4's size and speeds."""

from nirs_bci_sim.flat.world import Box, World

RADIUS = 0.17
WHEEL_RADIUS, WHEEL_SEPARATION = 0.04, 0.24
MAX_LINEAR_SPEED, MAX_ANGULAR_SPEED = 0.26, 1.0
MAX_LINEAR_ACCELERATION, MAX_ANGULAR_ACCELERATION = 1.0, 3.0
LIDAR_HEIGHT = 0.2
# With every joint at 0 the arm points straight up.
ARM_JOINTS = ("arm_base", "arm_shoulder", "arm_elbow")
TIME_STEP = 0.01
# The lidar sees this group of shapes only, and so not the robot itself.
OBSTACLE_GROUP = 1

# The floor is shape 0, and the obstacles follow. The robot's parts do not collide with each other.
_MODEL = """
<mujoco>
  <compiler angle="radian" autolimits="true"/>
  <option timestep="{time_step}" integrator="implicitfast"/>
  <default>
    <default class="robot">
      <geom contype="1" conaffinity="0"/>
      <default class="wheel">
        <geom type="sphere" size="{wheel_radius}" mass="0.2"/>
        <joint axis="0 1 0" armature="0.02"/>
        <velocity kv="1" forcerange="-1 1"/>
      </default>
      <default class="caster">
        <geom type="sphere" size="0.02" mass="0.05" condim="1" priority="1"/>
      </default>
      <default class="arm">
        <geom type="capsule" size="0.018" mass="0.1"/>
        <joint axis="0 1 0" range="-1.6 1.6" damping="2" armature="0.02"/>
        <position kp="40" ctrlrange="-1.6 1.6" forcerange="-4 4"/>
      </default>
    </default>
  </default>
  <worldbody>
    <geom type="plane" size="0 0 1"/>
    {obstacles}
    <body childclass="robot">
      <freejoint/>
      <geom type="cylinder" size="{radius} 0.08" pos="0 0 0.1" mass="3.5"/>
      <geom class="caster" pos="0.13 0 0.0205"/>
      <geom class="caster" pos="-0.13 0 0.0205"/>
      <body pos="0 {half_track} {wheel_radius}" childclass="wheel">
        <joint name="left_wheel"/><geom/>
      </body>
      <body pos="0 -{half_track} {wheel_radius}" childclass="wheel">
        <joint name="right_wheel"/><geom/>
      </body>
      <body pos="0 0 0.22" childclass="arm">
        <joint name="arm_base" axis="0 0 1"/><geom fromto="0 0 0 0 0 0.06"/>
        <body pos="0 0 0.06">
          <joint name="arm_shoulder"/><geom fromto="0 0 0 0 0 0.2"/>
          <body pos="0 0 0.2">
            <joint name="arm_elbow"/><geom fromto="0 0 0 0 0 0.18"/>
          </body>
        </body>
      </body>
    </body>
  </worldbody>
  <actuator>
    <velocity class="wheel" joint="left_wheel"/>
    <velocity class="wheel" joint="right_wheel"/>
    <position class="arm" joint="arm_base"/>
    <position class="arm" joint="arm_shoulder"/>
    <position class="arm" joint="arm_elbow"/>
  </actuator>
</mujoco>
"""


def model_xml(world: World) -> str:
    return _MODEL.format(
        time_step=TIME_STEP,
        radius=RADIUS,
        wheel_radius=WHEEL_RADIUS,
        half_track=WHEEL_SEPARATION / 2,
        obstacles="".join(map(_obstacle, world.boxes)),
    )


def _obstacle(box: Box) -> str:
    x, y, heading = box.centre
    return (
        f'<geom type="box" group="{OBSTACLE_GROUP}" euler="0 0 {heading}" '
        f'pos="{x} {y} {box.height / 2}" size="{box.length / 2} {box.width / 2} {box.height / 2}"/>'
    )
