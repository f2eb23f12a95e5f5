# Static, so that neither Python module depends on finding a library at run time.
add_library(jscc_core STATIC
    codes/code.cc codes/compander.cc codes/layered.cc codes/soft_layered.cc codes/spiral.cc
    link/acquisition.cc link/carrier_loop.cc link/channel_fit.cc link/clock_bridge.cc
    link/deframer.cc link/demodulator.cc link/detector.cc link/equaliser.cc link/frame_loop.cc
    link/framer.cc link/header.cc link/history.cc link/polyphase.cc link/pulse.cc
    link/receiver.cc link/tracker.cc link/transmitter.cc
    simd/dispatch.cc simd/reference.cc)
add_library(jscc::core ALIAS jscc_core)
set_target_properties(jscc_core PROPERTIES EXPORT_NAME core OUTPUT_NAME jscc)
target_compile_features(jscc_core PUBLIC cxx_std_17)
target_include_directories(jscc_core
    PUBLIC $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>
           $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>
    PRIVATE .)
# Fusing a multiply with the next subtraction would make digits differ between targets. The
# other two flags let loops with sqrt and comparisons vectorise; NaN keeps its meaning.
target_compile_options(jscc_core PRIVATE -ffp-contract=off -fno-math-errno -fno-trapping-math)
# Without this, position-independent code cannot inline one of its own functions into another.
target_compile_options(jscc_core PRIVATE $<$<CXX_COMPILER_ID:GNU>:-fno-semantic-interposition>)

if(hwy_FOUND)
    target_sources(jscc_core PRIVATE simd/highway.cc)
    target_compile_definitions(jscc_core PRIVATE JSCC_HAVE_HIGHWAY)
    target_link_libraries(jscc_core PRIVATE hwy::hwy)
endif()

if(NOT SKBUILD)
    install(TARGETS jscc_core EXPORT jscc)
    install(DIRECTORY include/ TYPE INCLUDE)
endif()
