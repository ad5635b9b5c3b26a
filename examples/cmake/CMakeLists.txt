cmake_minimum_required(VERSION 3.21)
project(demo C)

set(CMAKE_C_COMPILER_LAUNCHER plainc)

add_executable(demo main.c)
target_compile_options(demo PRIVATE -Wall -Wextra -Werror)
