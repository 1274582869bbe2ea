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

strict = get_option('checks') ? ['-Wall', '-Wextra', '-Werror'] : []
static_library('stops', 'stops.c', c_args: strict, pic: true, install: true, install_dir: lib_dir)
host = static_library(
  'host', 'host.c', 'foreign.c',
  c_args: numpy_args + strict,
  dependencies: py.dependency(),
  gnu_symbol_visibility: 'hidden',
  pic: true,
)

lapack = dependency('openblas', 'lapack', required: get_option('lapack'))
large = '../core/algebra' / (lapack.found() ? 'large_lapack.f90' : 'large_builtin.f90')

# Inlining across modules speeds up small solves and changes no bits. Its objects suit only one
# version of the compiler, so the extension has its own, apart from the static library's.
inline = []
if not get_option('checks') and fortran.links('end', args: '-flto=auto', name: '-flto=auto')
  inline = ['-flto=auto', '-ffp-contract=off']
endif

tile = '../core/algebra/tile.f90'
tile_copies = []
# On Windows, gcc does not align the stack for AVX.
windows = host_machine.system() == 'windows'
if host_machine.cpu_family() == 'x86_64' and fortran.get_id() == 'gcc' and not windows
  foreach kind, flags : {'plain': [], 'avx': ['-mavx']}
    rename = ['-cpp', '-De04kcf_tile=e04kcf_tile_' + kind]
    tile_copies += static_library('tile_' + kind, tile, fortran_args: rename + flags, pic: true)
  endforeach
  tile = 'tile.c'
endif

# On Windows, Python does not look along PATH for the compiler's run-time libraries.
runtime = windows and fortran.get_id() == 'gcc' ? ['-static'] : []

py.extension_module(
  '_core', wrapper, numpy_dirs[1] / 'fortranobject.c',
  'binding.f90', 'packed_settings.f90', core_sources, covariance_sources, large, tile,
  legacy_sources,
  c_args: numpy_args,
  fortran_args: on_stack + inline,
  link_args: inline + runtime,
  link_with: [host, tile_copies, heap_copy],
  link_language: 'fortran',
  dependencies: lapack,
  install: true,
  subdir: 'e04kcf',
)

caches = ['__pycache__']
folders = ['_cli', '_compiled', '_fit', '_input', '_input/compiled', '_many', '_results', '_solve']
foreach folder : folders
  caches += folder / '__pycache__'
endforeach
install_subdir(
  meson.project_source_root() / 'pyshim' / 'e04kcf',
  install_dir: py.get_install_dir(),
  exclude_directories: caches,
)
