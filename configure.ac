AC_PREREQ([2.69])
AC_INIT([Heapscope], [1.0.0], [], [heapscope])
AC_CONFIG_SRCDIR([core/heapscope.h])
AC_CONFIG_AUX_DIR([build-aux])
AC_CONFIG_MACRO_DIRS([build-aux/m4])

dnl Autoconf tidies up with `rm -f core *.core`, in many places and in its exit trap. Here `core` is
dnl a source folder and `*.core` are the user's dumps, so configure gets an rm that spares both.
m4_divert_text([DEFAULTS], [[
rm ()
{
  for hs_operand
  do
    shift
    case $hs_operand in
      core | *.core) ;;
      *) set -- "$@" "$hs_operand" ;;
    esac
  done
  command rm "$@"
}]])

AM_INIT_AUTOMAKE([1.14 foreign no-define subdir-objects tar-ustar -Wall])
AM_SILENT_RULES([yes])
AC_PROG_CC
AM_PROG_AR
LT_INIT([disable-static])
PKG_INSTALLDIR

AC_C_BIGENDIAN([AC_MSG_ERROR([Heapscope needs a little-endian machine])], [:], [:], [:])
AC_CHECK_SIZEOF([long])
AS_IF([test "$ac_cv_sizeof_long" != 8], [AC_MSG_ERROR([Heapscope needs a 64-bit machine])])

PKG_CHECK_MODULES([CORE], [gmp])
PKG_CHECK_MODULES([DUMPS], [libelf libdw >= 0.177 libarchive zlib libcjson >= 1.7.13 sqlite3 >= 3.29])
AC_SEARCH_LIBS([dlopen], [dl])

dnl Only the headers of these two are needed to build: the libraries are loaded when code is run.
AC_ARG_WITH([unicorn], [AS_HELP_STRING([--without-unicorn], [build without call, finish and resume])])
AS_IF([test "$with_unicorn" != no],
      [PKG_CHECK_MODULES([UNICORN], [unicorn >= 2], [],
           [AC_MSG_ERROR([Unicorn 2 is missing; install libunicorn-dev, or give --without-unicorn])])
       AC_CHECK_HEADER([capstone/capstone.h], [AC_DEFINE([HAVE_CAPSTONE])])])
AM_CONDITIONAL([UNICORN], [test "$with_unicorn" != no])

PKG_CHECK_MODULES([CURSES], [ncursesw >= 6])
PKG_CHECK_MODULES([CHECK], [check >= 0.13], [],
                  [AC_MSG_WARN([Check is missing, so `make check' will not work])])
AC_CHECK_PROGS([PYTHON], [python3], [python3])

AC_ARG_ENABLE([werror], [AS_HELP_STRING([--enable-werror], [make every warning an error])])
AC_ARG_ENABLE([sanitizers], [AS_HELP_STRING([--enable-sanitizers@<:@=LIST@:>@],
                                            [build with these sanitizers (address,undefined)])])
AS_IF([test "$enable_werror" = yes], [STRICT_CFLAGS=-Werror])
AS_IF([test "$enable_sanitizers" = yes], [enable_sanitizers=address,undefined])
AS_IF([test "${enable_sanitizers:-no}" != no],
      [STRICT_CFLAGS="$STRICT_CFLAGS -fsanitize=$enable_sanitizers -fno-sanitize-recover=all"])
AC_SUBST([STRICT_CFLAGS])

AC_CONFIG_FILES([Makefile heapscope.pc:core/heapscope.pc.in])
AC_OUTPUT
