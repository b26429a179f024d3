cmake_minimum_required(VERSION 3.20)
project(nirs_bci)

# colcon stops at the first package.xml, so it cannot see the nested package. That one comes before
# our own find_package, because ament keeps the current package's name in variables.
# It is copied even under --symlink-install, since ament can redefine install() only once.
set(AMENT_CMAKE_SYMLINK_INSTALL OFF)
add_subdirectory(nirs_bci_msgs)
unset(AMENT_CMAKE_SYMLINK_INSTALL)

find_package(ament_cmake REQUIRED)
find_package(ament_cmake_python REQUIRED)

file(GLOB modules RELATIVE ${PROJECT_SOURCE_DIR} nirs_bci*/__init__.py)
foreach(module ${modules})
  get_filename_component(package ${module} DIRECTORY)
  ament_python_install_package(${package})
endforeach()

# Each is a ROS package of its own to `ros2 run` and to launch files.
set(node_packages nirs_bci_driver nirs_bci_decoder nirs_bci_control nirs_bci_console)
foreach(package ${node_packages})
  ament_index_register_resource(packages PACKAGE_NAME ${package})
endforeach()
foreach(package nirs_bci ${node_packages})
  file(GLOB programs executables/${package}/*)
  install(PROGRAMS ${programs} DESTINATION lib/${package})
endforeach()
install(PROGRAMS executables/nirs-bci DESTINATION bin)

# The interfaces' text is installed too, since bags carry it.
install(DIRECTORY config launch nirs_bci_msgs DESTINATION share/${PROJECT_NAME}
  PATTERN __pycache__ EXCLUDE)

if(BUILD_TESTING)
  # The tests of the installed nodes and launch files. `./run test` runs the whole suite.
  enable_testing()
  file(GLOB_RECURSE node_tests test/test_*_node.py test/test_commander_*.py test/test_launch_*.py)
  foreach(file ${node_tests})
    get_filename_component(name ${file} NAME_WE)
    add_test(NAME ${name} COMMAND "${Python3_EXECUTABLE}" -m pytest -p no:cacheprovider ${file}
      "--junit-xml=${CMAKE_BINARY_DIR}/test_results/${PROJECT_NAME}/${name}.xunit.xml")
  endforeach()
endif()

ament_export_dependencies(nirs_bci_msgs)
ament_package()
