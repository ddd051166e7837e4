cmake_minimum_required(VERSION 3.20)
project(gpualign LANGUAGES NONE)

include(CheckLanguage)
check_language(CXX)
if(CMAKE_CXX_COMPILER)
  enable_language(CXX)
  find_package(Python COMPONENTS Interpreter Development.Module)
endif()
# The kernels use the vector extensions of GCC and Clang.
if(NOT CMAKE_CXX_COMPILER_ID MATCHES "GNU|Clang" OR MSVC OR NOT Python_Development.Module_FOUND)
  message(WARNING "No GCC or Clang, or no Python headers: building without the cpu back end.")
  return()
endif()

set(CMAKE_CXX_STANDARD 17)
find_package(nanobind CONFIG REQUIRED)
option(GPUALIGN_WERROR "Treat compiler warnings as errors" OFF)

# One module an instruction set, so that the linker can never share wide code with a narrow module.
function(add_kernels instruction_set)
  set(module _${instruction_set})
  nanobind_add_module(${module} NOMINSIZE kernels/cpu/module.cpp)
  target_compile_definitions(${module} PRIVATE MODULE_NAME=${module})
  target_compile_options(${module} PRIVATE -O3 -fwrapv -fno-strict-aliasing -Wall -Wextra ${ARGN}
                                           $<$<BOOL:${GPUALIGN_WERROR}>:-Werror>)
  install(TARGETS ${module} LIBRARY DESTINATION gpualign/backends/cpu)
endfunction()

if(CMAKE_SYSTEM_PROCESSOR MATCHES "aarch64|arm64")
  add_kernels(neon)
else()
  add_kernels(baseline)
endif()
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64|amd64")
  add_kernels(avx2 -mavx2)
  add_kernels(avx512bw -mavx512bw -mavx512vl -mprefer-vector-width=512)
endif()
