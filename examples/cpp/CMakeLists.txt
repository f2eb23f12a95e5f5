cmake_minimum_required(VERSION 3.25)
project(jscc_example CXX)

find_package(jscc REQUIRED)
find_package(Gnuradio REQUIRED COMPONENTS blocks)

# Codes are designed in Python; this writes one as a header that defines make_my_code().
add_custom_command(OUTPUT my_code.h COMMAND jscc design --n 3 --snr 30 --out my_code.h)

add_executable(loopback loopback.cc my_code.h)
target_include_directories(loopback PRIVATE ${CMAKE_CURRENT_BINARY_DIR})
target_link_libraries(loopback PRIVATE jscc::core jscc::blocks gnuradio::gnuradio-blocks)
