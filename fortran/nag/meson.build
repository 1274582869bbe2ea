install_data('nag_library.f90', install_dir: nag_dir)
custom_target(
  input: 'nag_library.f90',
  output: 'nag_library.mod',
  command: [make_module, '-I@OUTDIR@/..', '-J@OUTDIR@', '@INPUT@'],
  depends: interfaces,
  install: fortran.get_id() == 'gcc',
  install_dir: nag_dir,
)
