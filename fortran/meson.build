subdir('core')

# The Python extension has these too.
legacy_sources = files(
  'legacy/arguments.f90',
  'legacy/easy.f90',
  'legacy/messages.f90',
  'legacy/x04aaf.f90',
)
# Each routine has a file to itself, so that a program links only the names that it calls.
entry_sources = files(
  'core/algebra/packed.f90',
  'core/algebra/singular.f90',
  'core/scalar.f90',
  'legacy/allocation.f90',
  'legacy/e04abf.f90',
  'legacy/e04fdf.f90',
  'legacy/e04jaf.f90',
  'legacy/e04kcf.f90',
  'legacy/e04kyf.f90',
  'legacy/e04kzf.f90',
  'legacy/e04ycf.f90',
  'legacy/interfaces.f90',
  'legacy/least_squares.f90',
  'legacy/named_callbacks.f90',
  'legacy/quasi_newton.f90',
  'legacy/x02ajf.f90',
  'legacy/x04abf.f90',
)
# These need Fortran 2003: see legacy/relay.f90.
relayed_sources = files(
  'legacy/comprehensive.f90',
  'legacy/derivative_check.f90',
  'legacy/e04fyf.f90',
  'legacy/e04hcf.f90',
  'legacy/e04hdf.f90',
  'legacy/e04jyf.f90',
  'legacy/e04kdf.f90',
  'legacy/e04lbf.f90',
  'legacy/e04lyf.f90',
  'legacy/easy_relayed.f90',
  'legacy/relay.f90',
)

if get_option('python')
  py = import('python').find_installation(pure: false)
  lib_dir = py.get_install_dir() / 'e04kcf' / 'lib'
  include_dir = py.get_install_dir() / 'e04kcf' / 'include'
  nag_dir = py.get_install_dir() / 'e04kcf' / 'nag'
else
  lib_dir = get_option('libdir')
  include_dir = get_option('includedir') / 'e04kcf'
  nag_dir = include_dir / 'nag'
endif

has_c = add_languages('c', native: false, required: false)

on_stack = fortran.get_supported_arguments('-fstack-arrays')
on_heap = []
if fortran.get_id() == 'gcc'
  on_heap = ['-fno-stack-arrays']
elif fortran.get_id() == 'llvm-flang'
  on_heap = ['-mmlir', '-fdynamic-heap-array']
endif

exact = []
vectorised = []
avx2 = []
inline = []
inline_more = []
copy_options = []
has_vectors = files('core/base/has_vectors.f90')
if fortran.get_id() == 'gcc'
  # -nostdinc hides glibc's vector forms of LOG and EXP, which round otherwise.
  exact = ['-nostdinc']
  vectorised = ['-ftree-loop-vectorize']
  # On Windows, gcc does not align the stack for AVX.
  if has_c and host_machine.cpu_family() == 'x86_64' and host_machine.system() != 'windows'
    avx2 = ['-mavx2']
    has_vectors = files('core/base/has_vectors.c')
  endif
  if not get_option('checks')
    # At small n, a call of a routine costs as much as the loop in it.
    growth = ['--param=inline-unit-growth=400', '--param=large-function-growth=400']
    inline = growth + '--param=max-inline-insns-auto=80'
    inline_more = growth + '--param=max-inline-insns-auto=200'
    copy_options = ['--contiguous']
  endif
endif

copies = []
if get_option('quick')
  # An edit recompiles only the files that it affects. The heap suits any n.
  copies += static_library('e04kcf_core', core_sources, fortran_args: on_heap + exact, pic: true)
  dispatch_sources = files('core/dispatch_quick.f90')
  large = files('core/algebra/large_quick.f90')
else
  # The four copies of the core, by the prefix of their names: see core/dispatch.f90. A name in
  # Fortran 95 has room for no longer ones.
  copy_core = find_program('copy_core.py')
  foreach prefix, flags : {
    'e04kcf_': on_stack + inline_more,
    'e04kcf_heap_': on_heap + vectorised,
    'e04kcf_vec_': on_stack + inline + vectorised + avx2,
    'e04kcf_hvec_': on_heap + vectorised + avx2,
  }
    source = custom_target(
      input: [core_sources, 'core/entries.f90'],
      output: prefix + 'core.f90',
      command: [copy_core, copy_options, prefix, '@OUTPUT@', '@INPUT@'],
    )
    copies += static_library(prefix + 'core', source, fortran_args: flags + exact, pic: true)
  endforeach
  dispatch_sources = [files('core/dispatch.f90'), has_vectors]
  large = files('core/algebra/large_builtin.f90')
endif

fortran_95 = static_library(
  'fortran_95', dispatch_sources, large, legacy_sources, entry_sources,
  fortran_args: on_stack,
  link_with: copies,
  pic: true,
)
relayed = static_library(
  'relayed', relayed_sources,
  fortran_args: on_heap + (get_option('checks') ? ['-std=f2003'] : []),
  link_with: fortran_95,
  pic: true,
)
objects = []
foreach part : [relayed, fortran_95] + copies
  objects += part.extract_all_objects(recursive: false)
endforeach

# The stand-ins need weak aliases, which do not work on macOS or Windows.
ar = find_program('ar', required: false)
if has_c and ar.found() and host_machine.system() not in ['cygwin', 'darwin', 'windows']
  stand_ins = static_library('stand_ins', 'legacy/stand_ins.c', pic: true)
  custom_target(
    input: [stand_ins.extract_all_objects(recursive: false), objects],
    output: 'libe04kcf.a',
    command: [find_program('archive.py'), ar, '@OUTPUT@', '@INPUT@'],
    install: true,
    install_dir: lib_dir,
    install_tag: 'devel',
  )
else
  static_library('e04kcf', objects: objects, install: true, install_dir: lib_dir)
endif
runtime_libraries = fortran.get_id() == 'gcc' ? ['-lgfortran', '-lm'] : []

configure_file(
  input: 'legacy/e04kcf.h.in',
  output: 'e04kcf.h',
  configuration: {'INTEGER': get_option('ilp64') ? 'int64_t' : 'int'},
  install_dir: include_dir,
  install_tag: 'devel',
)
# A module file suits one compiler only, so the interfaces are installed as source too.
install_data('legacy/interfaces.f90', rename: 'e04kcf_interfaces.f90', install_dir: include_dir)
make_module = [fortran.cmd_array(), integer_size, '-fsyntax-only']
interfaces = custom_target(
  input: 'legacy/interfaces.f90',
  output: 'e04kcf_interfaces.mod',
  command: [make_module, '-J@OUTDIR@', '@INPUT@'],
  install: fortran.get_id() == 'gcc',
  install_dir: include_dir,
)
subdir('nag')
subdir('cmake')

if get_option('python')
  subdir('binding')
else
  pkgconfig = import('pkgconfig')
  pkgconfig.generate(
    name: 'e04kcf',
    description: 'Bound-constrained minimisation: E04KCF and its family',
    subdirs: 'e04kcf',
    install_dir: get_option('libdir') / 'pkgconfig',
    libraries: ['-L${libdir}', '-le04kcf', runtime_libraries],
  )
  pkgconfig.generate(
    name: 'e04kcf-nag-library',
    description: 'The same as e04kcf, with a module named nag_library',
    requires: 'e04kcf',
    subdirs: 'e04kcf' / 'nag',
    install_dir: get_option('libdir') / 'pkgconfig',
  )
endif
