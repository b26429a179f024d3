<?xml version="1.0"?>
<package format="3">
  <name>lab_bringup</name>
  <version>0.1.0</version>
  <description>A lab's own launch file and parameters, built on nirs_bci.</description>
  <maintainer email="maintainers@nirs-bci.invalid">The nirs_bci project</maintainer>
  <license>Apache-2.0</license>
  <buildtool_depend>ament_cmake</buildtool_depend>
  <exec_depend>launch</exec_depend>
  <exec_depend>launch_ros</exec_depend>
  <exec_depend>nirs_bci</exec_depend>
  <export>
    <build_type>ament_cmake</build_type>
  </export>
</package>
