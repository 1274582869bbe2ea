add_languages('c', native: false)

numpy_dirs = run_command(
  py, '-c', 'import numpy, numpy.f2py; print(numpy.get_include()); print(numpy.f2py.get_include())',
  check: true,
).stdout().strip().splitlines()
numpy_args = [
  '-isystem', numpy_dirs[0], '-I' + numpy_dirs[1], '-DNPY_NO_DEPRECATED_API=NPY_1_7_API_VERSION',
]

wrapper = custom_target(
  input: '_core.pyf',
  output: '_coremodule.c',
  command: [py, '-m', 'numpy.f2py', '@INPUT@', '--build-dir', '@OUTDIR@', '--quiet'],
)

host = static_library(
  'host', 'host.c',
  c_args: numpy_args + (get_option('checks') ? ['-Wall', '-Wextra', '-Werror'] : []),
  dependencies: py.dependency(),
  gnu_symbol_visibility: 'hidden',
  pic: true,
)

# The linker takes the library's own large factorisation only if no object defines one.
lapack = dependency('openblas', 'lapack', required: get_option('lapack'))
large = lapack.found() ? files('../core/large_lapack.f90') : []

py.extension_module(
  '_core', wrapper, numpy_dirs[1] / 'fortranobject.c', 'binding.f90', large,
  c_args: numpy_args,
  link_with: [host, library],
  link_language: 'fortran',
  dependencies: lapack,
  install: true,
  subdir: 'e04kcf',
)

install_subdir(
  meson.project_source_root() / 'pyshim' / 'e04kcf',
  install_dir: py.get_install_dir(),
  exclude_directories: '__pycache__',
)
