//! What stands in for a build: the scripts of Autoconf, CMake, Meson and nginx, and their templates.

use instar_c::Settings;

use crate::support::{Files, NOTHING, is_noted, summary, trees, trees_with};

/// Whether a constant expression of C holds in `src/a.c`, after `head`. It must be readable.
fn holds_with(others: Files, head: &str, test: &str, settings: &Settings) -> bool {
    let version =
        |n: u8| format!("{head}\n#define N {n}\nint f(void) {{ return ({test}) ? N : 0; }}");
    let old = version(1);
    let files = [others, &[("src/a.c", &old)]].concat();
    let listed = summary(&trees_with(&files, &[("src/a.c", &version(2))], settings));
    assert!(listed == NOTHING || listed == ["affected f"], "{listed:?}");
    listed != NOTHING
}

/// Whether `test` holds for the preprocessor.
fn configured(others: Files, head: &str, test: &str) -> bool {
    let head =
        format!("{head}\n#if {test}\nenum {{ HOLDS = 1 }};\n#else\nenum {{ HOLDS }};\n#endif");
    holds_with(others, &head, "HOLDS", &Settings::default())
}

const CONFIG: &str = "#include \"config.h\"";

#[test]
fn cmake_is_followed_with_its_defaults() {
    let script = r#"
        project(demo VERSION 3.4.5 LANGUAGES C)  # a comment
        option(USE_FAST "Go fast" ON)
        option(USE_SLOW "Go slowly" OFF)
        include(checks)
        if(WIN32)
            set(ROOM 1)
        elseif(USE_FAST AND NOT (USE_SLOW OR CMAKE_SYSTEM_NAME STREQUAL "Darwin"))
            set(ROOM 64 CACHE STRING "")
        else()
            set(ROOM 2)
        endif()
        foreach(name stdio.h no/such.h)
            find_header(${name})
        endforeach()
        check_type_size("long long" SIZEOF_WIDE)
        check_c_source_compiles("int main(void) { return 0; }" CAN_RETURN)
        check_c_source_compiles("int main(void) { return no_such(); }" CAN_GUESS)
        check_symbol_exists(size_t "sys/types.h" IS_SYMBOL)
        configure_file(cmake/settings.txt ${CMAKE_BINARY_DIR}/config.h)
        add_library(demo src/a.c)
        target_compile_definitions(demo PRIVATE BUILDING=7 INTERFACE USING)"#;
    let checks = r#"
        macro(find_header file)
            string(MAKE_C_IDENTIFIER ${file} word)
            string(TOUPPER ${word} word)
            check_include_file(${file} GOT_${word})
        endmacro()"#;
    let template = "#cmakedefine USE_FAST\n#cmakedefine USE_SLOW 1\n#cmakedefine01 GOT_STDIO_H\n\
        #cmakedefine01 GOT_NO_SUCH_H\n#define ROOM @ROOM@\n#define MINOR ${PROJECT_VERSION_MINOR}\n\
        ${SIZEOF_WIDE_CODE}\n#cmakedefine CAN_RETURN 1\n#cmakedefine CAN_GUESS 1\n\
        #define UNKNOWN @UNKNOWN@\n${UNKNOWN_CODE}\n#cmakedefine HAVE_STRDUP 1\n#cmakedefine IS_SYMBOL 1";
    let files = [
        ("CMakeLists.txt", script),
        ("cmake/checks.cmake", checks),
        ("cmake/settings.txt", template),
    ];
    let on = "defined USE_FAST && GOT_STDIO_H && ROOM == 64 && MINOR == 4 && SIZEOF_WIDE == 8 \
        && CAN_RETURN && HAVE_STRDUP && BUILDING == 7";
    assert!(configured(&files, CONFIG, on));
    let off =
        "USE_SLOW || GOT_NO_SUCH_H || CAN_GUESS || IS_SYMBOL || defined UNKNOWN || defined USING";
    assert!(!configured(&files, CONFIG, off));
}

#[test]
fn the_types_of_calls_and_their_sizes_are_answered_for_the_target() {
    let template = "#cmakedefine RECV_TYPE_ARG3 ${RECV_TYPE_ARG3}\n#undef SIZEOF_LONG";
    let files = [("CMakeLists.txt", ""), ("config.h.cmake", template)];
    let head = "#include <stddef.h>\n#include \"config.h\"";
    for (target, bytes) in [("x86_64", 8), ("arm", 4)] {
        let settings = Settings { target: Some(target.into()), ..Settings::default() };
        let test = format!("sizeof(RECV_TYPE_ARG3) == {bytes} && SIZEOF_LONG == {bytes}");
        assert!(holds_with(&files, head, &test, &settings));
    }
}

#[test]
fn meson_is_followed_with_its_defaults() {
    let script = "
        project('demo', 'c', version: '3.4.5')
        cc = meson.get_compiler('c')
        conf = configuration_data()
        conf.set('ROOM', get_option('room') * 2)  # a comment
        conf.set('MINOR', meson.project_version().split('.')[1].to_int())
        conf.set('USE_SLOW', get_option('slow'))
        foreach name : ['stdio.h',
                        'no/such.h']
          conf.set10('GOT_@0@'.format(name.underscorify().to_upper()), cc.has_header(name))
        endforeach
        if host_machine.system() == 'windows'
          conf.set('KIND', 1)
        elif not dependency('no-such', required: false).found()
          conf.set('KIND', 2)
        endif
        configure_file(output: 'settings.h', configuration: conf)";
    let options = "option('room', type: 'integer', value: 32)\n\
        option('slow', type: 'boolean', value: false)";
    let files = [("meson.build", script), ("meson_options.txt", options)];
    let test = "ROOM == 64 && MINOR == 4 && !defined USE_SLOW && GOT_STDIO_H && !GOT_NO_SUCH_H \
        && KIND == 2";
    assert!(configured(&files, "#include \"settings.h\"", test));
    let template = ("config.h.meson", "#mesondefine KIND\n#define TWICE (2 * @ROOM@)");
    assert!(configured(&[files[0], files[1], template], CONFIG, "KIND == 2 && TWICE == 128"));
}

#[test]
fn autoconf_defines_what_stands_under_no_condition() {
    let script = r#"
        AC_INIT([demo], [1.0])
        room=64
        AC_DEFINE_UNQUOTED([ROOM], [$room], [How much, (about)])
        dnl AC_DEFINE([GONE], [1])
        if test "$enable_slow" = yes; then
            AC_DEFINE([USE_SLOW], [1], [Go slowly])
            AC_DEFINE([calloc], [rpl_calloc])
        fi
        AC_ARG_WITH([depth], [], [AC_DEFINE([DEPTH], [3])])
        case "$host" in
        *-*-linux*)
            AC_DEFINE([KIND], [2])
            ;;
        *-*-aix*)
            AC_DEFINE([BROKEN], [1])
            ;;
        esac"#;
    let template = "#undef ROOM\n#undef GONE\n#undef USE_SLOW\n#undef KIND\n#undef BROKEN\n#undef DEPTH\n#undef calloc";
    for files in
        [&[("configure.ac", script), ("config.h.in", template)][..], &[("configure.ac", script)]]
    {
        assert!(configured(
            files,
            CONFIG,
            "ROOM == 64 && KIND == 2 && !(GONE || USE_SLOW || BROKEN || defined calloc)"
        ));
        assert!(holds_with(files, CONFIG, "DEPTH == 3", &Settings::default()));
    }
}

#[test]
fn a_script_in_the_style_of_nginx_is_followed_with_all_modules_on() {
    let script = r#"
        SSL=NO DEBUG=NO
        for option
        do
            case "$option" in
                --with-ssl_module) SSL=YES ;;
                --with-debug) DEBUG=YES ;;
                *) cat << END
if this were read, nothing after it would be
END
                ;;
            esac
        done
        if [ $SSL = YES ]; then
            have=NGX_SSL . auto/have
        fi
        if [ $DEBUG = YES ]; then have=NGX_DEBUG . auto/have; fi
        case `true`"$SYSTEM" in
            win32) have=NGX_WIN32 . auto/have_headers ;;
            *) . auto/unix ;;
        esac"#;
    let unix = r#"
        ngx_include="unistd.h"; . auto/include
        ngx_feature_name="NGX_HAVE_KQUEUE"
        ngx_feature_test="(void) no_such_queue()"
        . auto/feature
        if [ $ngx_found = no ]; then
            ngx_feature_name="NGX_HAVE_PIPE"
            ngx_feature_test="int ends[2];
                              pipe(ends)"
            . auto/feature
        fi
        ngx_type="void *"; . auto/types/sizeof
        ngx_param=NGX_PTR_SIZE; ngx_value=$ngx_size; . auto/types/value
        have=NGX_SPARE value=0 . auto/define"#;
    for prefix in ["ngx", "web"] {
        let own = |text: &str| text.replace("ngx", prefix).replace("NGX", &prefix.to_uppercase());
        let [script, unix, probe] = [script, unix, "echo $ngx_feature_name"].map(own);
        let files = [("auto/configure", &*script), ("auto/unix", &unix), ("auto/feature", &probe)];
        let head = own("#include <ngx_auto_headers.h>\n#include <ngx_auto_config.h>");
        let holds = |test| configured(&files, &head, &own(test));
        assert!(holds("NGX_SSL && NGX_HAVE_UNISTD_H && NGX_HAVE_PIPE && NGX_PTR_SIZE"));
        assert!(!holds("NGX_DEBUG || NGX_WIN32 || NGX_HAVE_KQUEUE || NGX_SPARE"));
    }
}

#[test]
fn a_header_that_no_script_makes_is_the_trees_own_whatever_it_is_called() {
    let own = ("core/web_config.h", "#define OWN 1");
    let head = "#include <web_config.h>";
    assert!(configured(&[own, ("configure.ac", "AC_CONFIG_HEADERS([config.h])")], head, "OWN"));
    assert!(!configured(
        &[own, ("configure.ac", "AC_CONFIG_HEADERS([web_config.h])")],
        head,
        "OWN"
    ));
}

#[test]
fn the_alternative_for_another_system_is_not_judged() {
    let version = |n: u8| format!("int f(void) {{ return {n}; }}");
    let (old, new) = (version(1), version(2));
    let files = [("os/unix/a.c", &*old), ("os/win32/a.c", &old)];
    assert_eq!(summary(&trees(&files, &[("os/win32/a.c", &new)])), ["skipped f"]);
    assert_eq!(summary(&trees(&files[1..], &[("os/win32/a.c", &new)])), ["changed f"]);
}

#[test]
fn a_program_of_a_bsd_gets_the_headers_of_one() {
    let version = |n: u8| {
        format!(
            "#include <sys/tree.h>\n#include <bitstring.h>\n#include <imsg.h>\n\
             struct item {{ RB_ENTRY(item) link; bitstr_t bits[2]; struct imsg last; }};\n\
             RB_HEAD(items, item);\nRB_PROTOTYPE(items, item, link, compare);\n\
             __dead void stop(void);\n\
             void f(struct items *all, __unused int more) {{\n\
                 struct item *it;\n\
                 RB_FOREACH(it, items, all) if (bit_test(it->bits, {n})) stop();\n\
             }}"
        )
    };
    let files = [("Makefile", "PROG= a\n.include <bsd.prog.mk>"), ("a.c", &version(1))];
    assert_eq!(summary(&trees(&files, &[("a.c", &version(2))])), ["changed f"]);
}

#[test]
fn a_makefile_gives_the_macros_that_nothing_else_does() {
    let makefile = r#"CFLAGS += -DROOM=64 -DHOME='"$(prefix)"' -DSLOW=1"#;
    let test = "ROOM == 64 && sizeof HOME > 1";
    assert!(holds_with(&[("Makefile", makefile)], "", test, &Settings::default()));
    assert!(!configured(&[("Makefile", makefile)], "", "SLOW"));
}

#[test]
fn a_value_on_which_the_scripts_differ_is_named() {
    let source = |n: u8| format!("{CONFIG}\nint f(void) {{ return ROOM + {n}; }}");
    let comparison = trees(
        &[("configure.ac", "AC_DEFINE(ROOM, 1)"), ("a.c", &source(1))],
        &[("configure.ac", "AC_DEFINE(ROOM, 2)"), ("a.c", &source(2))],
    );
    assert!(is_noted(&comparison, "for both versions to set: ROOM"));
}

#[test]
fn no_script_runs_without_end() {
    let deep = "(".repeat(5000);
    let scripts = [
        ("CMakeLists.txt", "macro(m)\nset(x \"${x}${x}y\")\nm()\nendmacro()\nm()".into()),
        ("CMakeLists.txt", "macro(m)\nm()\nm()\nendmacro()\nm()".into()),
        ("CMakeLists.txt", format!("include(CMakeLists.txt)\nif({deep}")),
        ("meson.build", format!("subdir('.')\nx = {deep}")),
        ("configure.ac", format!("AC_DEFINE{deep}")),
    ];
    for (name, script) in &scripts {
        assert!(configured(&[(name, script)], CONFIG, "HAVE_STRDUP"));
    }
}
