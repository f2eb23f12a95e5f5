# Static, so that neither Python module depends on finding a library at run time.
add_library(jscc_core STATIC simd/dispatch.cc simd/reference.cc simd/signal_reference.cc)
set_target_properties(jscc_core PROPERTIES UNITY_BUILD_MODE GROUP)
foreach(folder codes dsp link) # Each is compiled as one file.
    file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${folder}/*.cc)
    target_sources(jscc_core PRIVATE ${sources})
    set_source_files_properties(${sources} PROPERTIES UNITY_GROUP ${folder})
endforeach()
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
    target_sources(jscc_core PRIVATE simd/highway.cc simd/signal_highway.cc)
    target_compile_definitions(jscc_core PRIVATE JSCC_HAVE_HIGHWAY)
    target_link_libraries(jscc_core PRIVATE hwy::hwy)
endif()

if(NOT SKBUILD)
    install(TARGETS jscc_core EXPORT jscc)
    install(DIRECTORY include/ TYPE INCLUDE)
endif()
