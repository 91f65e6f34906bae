cmake_minimum_required(VERSION 3.13)
project(link C)

find_package(qcpolar 0.1 REQUIRED)
add_executable(link link.c)
target_link_libraries(link qcpolar::qcpolar)
