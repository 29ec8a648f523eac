# Builds the native kernels of both methods. Without a suitable compiler it builds nothing, and the
# package runs on their portable JAX versions.
cmake_minimum_required(VERSION 3.20)
project(tdecg_opt LANGUAGES NONE)

include(CheckLanguage)
check_language(CXX)
if(NOT CMAKE_CXX_COMPILER)
  message(WARNING "No C++ compiler: installing without the native kernel.")
  return()
endif()
enable_language(CXX)
if(MSVC OR NOT CMAKE_CXX_COMPILER_ID MATCHES "GNU|Clang" OR CMAKE_CXX_COMPILER_VERSION VERSION_LESS 10)
  message(WARNING "The native kernel needs GCC or Clang, version 10 or later: installing without it.")
  return()
endif()

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(SOURCES tdecg_opt/gaussians/integrals/cpp)
set(WALKERS tdecg_opt/monte_carlo/walkers/cpp)

find_package(Threads REQUIRED)
find_package(Python REQUIRED COMPONENTS Interpreter)
execute_process(
  COMMAND "${Python_EXECUTABLE}" -c "import jaxlib; print(jaxlib.__path__[0])"
  OUTPUT_VARIABLE JAXLIB OUTPUT_STRIP_TRAILING_WHITESPACE COMMAND_ERROR_IS_FATAL ANY)

add_library(tdecg MODULE ${SOURCES}/ffi.cpp ${SOURCES}/dense.cpp)
add_library(walkers MODULE ${WALKERS}/entry.cpp)
set_target_properties(tdecg walkers PROPERTIES PREFIX "lib" SUFFIX ".so")
target_include_directories(tdecg SYSTEM PRIVATE "${JAXLIB}/include")
target_link_libraries(tdecg PRIVATE Threads::Threads)

function(add_part library name source definitions)
  add_library(${name} OBJECT ${source})
  target_compile_definitions(${name} PRIVATE ${definitions})
  target_compile_options(${name} PRIVATE -O3 -fno-math-errno -ffp-contract=fast ${ARGN})
  target_link_libraries(${library} PRIVATE ${name})
endfunction()

function(add_instruction_set name lanes)
  set(vectors TDECG_ISA=${name} TDECG_LANES=${lanes})
  add_part(tdecg ${name} ${SOURCES}/batch.cpp "${vectors}" ${ARGN})
  foreach(scalar float double)
    set(numbers ${vectors} TDECG_SCALAR=${scalar} TDECG_PRECISION=in_${scalar})
    add_part(walkers ${name}_${scalar} ${WALKERS}/kernel.cpp "${numbers}" ${ARGN})
  endforeach()
endfunction()

add_instruction_set(baseline 2)
include(CheckCXXSymbolExists)
check_cxx_symbol_exists(__x86_64__ "" IS_X86_64)
if(IS_X86_64)
  add_instruction_set(avx2 4 -mavx2 -mfma)
  add_instruction_set(avx512 8 -mavx512f -mfma -mprefer-vector-width=512)
endif()

install(TARGETS tdecg LIBRARY DESTINATION tdecg_opt/gaussians/integrals)
install(TARGETS walkers LIBRARY DESTINATION tdecg_opt/monte_carlo/walkers)
