cmake_minimum_required(VERSION 3.20)
project(gpualign LANGUAGES NONE)

option(GPUALIGN_REQUIRE_CPU "Fail if the cpu back end cannot be compiled" OFF)

include(CheckLanguage)
check_language(CXX)
if(CMAKE_CXX_COMPILER)
  enable_language(CXX)
  find_package(Python COMPONENTS Interpreter Development.Module)
endif()
# The kernels use the vector extensions of GCC and Clang.
if(NOT CMAKE_CXX_COMPILER_ID MATCHES "GNU|Clang" OR MSVC OR NOT Python_Development.Module_FOUND)
  if(GPUALIGN_REQUIRE_CPU)
    message(FATAL_ERROR "The cpu back end needs GCC or Clang, and Python's headers.")
  endif()
  message(WARNING "No GCC or Clang, or no Python headers: building without the cpu back end.")
  return()
endif()

set(CMAKE_CXX_STANDARD 17)
find_package(nanobind CONFIG REQUIRED)
option(GPUALIGN_WERROR "Treat compiler warnings as errors" OFF)

function(add_module name source)
  nanobind_add_module(_${name} NOMINSIZE kernels/cpu/${source})
  target_compile_definitions(_${name} PRIVATE MODULE_NAME=_${name})
  # No fused multiply-add, so that a sum, a cutoff or a tie comes out the same on every processor.
  # Without errno, the square roots of a vector take one instruction.
  target_compile_options(_${name} PRIVATE -O3 -fwrapv -fno-strict-aliasing -ffp-contract=off -fno-math-errno
                                          -Wall -Wextra ${ARGN} $<$<BOOL:${GPUALIGN_WERROR}>:-Werror>)
  install(TARGETS _${name} LIBRARY DESTINATION gpualign/backends/cpu)
endfunction()

add_module(scalar scalar_module.cpp)

# One module an instruction set, so that the linker can never share wide code with a narrow module.
if(CMAKE_SYSTEM_PROCESSOR MATCHES "aarch64|arm64")
  add_module(neon module.cpp)
else()
  add_module(baseline module.cpp)
endif()
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64|amd64")
  add_module(avx2 module.cpp -mavx2)
  add_module(avx512bw module.cpp -mavx512bw -mavx512vl -mprefer-vector-width=512)
endif()
