add_languages('c', native: false)

numpy_dirs = run_command(
  py, '-c', 'import numpy, numpy.f2py; print(numpy.get_include()); print(numpy.f2py.get_include())',
  check: true,
).stdout().strip().splitlines()
numpy_args = [
  '-isystem', numpy_dirs[0], '-I' + numpy_dirs[1], '-DNPY_NO_DEPRECATED_API=NPY_1_7_API_VERSION',
]

# Without this flag, importing the extension would turn a free-threaded Python's GIL on.
free_threaded = py.get_variable('Py_GIL_DISABLED', 0) == 1 ? ['--freethreading-compatible'] : []
wrapper = custom_target(
  input: '_core.pyf',
  output: '_coremodule.c',
  command: [py, '-m', 'numpy.f2py', '@INPUT@', '--build-dir', '@OUTDIR@', '--quiet', free_threaded],
)

strict = get_option('checks') ? ['-Wall', '-Wextra', '-Werror'] : []
static_library('stops', 'stops.c', c_args: strict, pic: true, install: true, install_dir: lib_dir)
host = static_library(
  'host', 'host.c', 'python_calls.c', 'foreign.c', 'curve.c',
  c_args: numpy_args + strict,
  dependencies: py.dependency(),
  gnu_symbol_visibility: 'hidden',
  pic: true,
)

lapack = dependency('openblas', 'lapack', required: get_option('lapack'))
if lapack.found()
  large = files('../core/algebra/large_lapack.f90')
endif

windows = host_machine.system() == 'windows'
# On Windows, Python does not look along PATH for the compiler's run-time libraries.
runtime = windows and fortran.get_id() == 'gcc' ? ['-static'] : []

py.extension_module(
  '_core', wrapper, numpy_dirs[1] / 'fortranobject.c',
  'binding.f90', 'packed_settings.f90', dispatch_sources, covariance_sources, large,
  legacy_sources,
  c_args: numpy_args,
  fortran_args: on_stack,
  link_args: runtime,
  link_with: [host, copies],
  link_language: 'fortran',
  dependencies: lapack,
  install: true,
  subdir: 'e04kcf',
)

caches = ['__pycache__']
folders = [
  '_cli', '_compat', '_compiled', '_curves', '_fit', '_fit/derived', '_fit/problem',
  '_fit/profile', '_fit/report', '_fit/search',
  '_input', '_input/compiled', '_input/curve', '_many', '_results', '_solve',
]
foreach folder : folders
  caches += folder / '__pycache__'
endforeach
install_subdir(
  meson.project_source_root() / 'pyshim' / 'e04kcf',
  install_dir: py.get_install_dir(),
  exclude_directories: caches,
)
