//! What a file's switches do to the language: its types, its macros and its defaults.
//!
//! A switch that no rule here takes is kept as unknown, and the report names it.

use rucc_base::Interner;
use rucc_lex::{Keywords, Options};
use rucc_pp::{GnucVersion, Predef, Timestamp};
use rucc_session::{Control, Math, OptLevel, Pic, Protector, Std};
use rucc_target::{Choices, Isa, TargetInfo};
use rucc_tuple::Arch;

use super::flags::{Compiler, macro_name};
use super::{Flags, Folder, Target, supplied};

/// The compiler that headers are told they are read by, unless a build names another.
const GCC: GnucVersion = GnucVersion { major: 12, minor: 2, patch: 0 };

/// Clang has no such keywords, so the C library declares types of these names for it.
const GCC_KEYWORDS: [&str; 5] = ["_Float32", "_Float64", "_Float128", "_Float32x", "_Float64x"];

/// The switches that any compiler of this machine takes, and that change a file's meaning.
const PORTABLE: [&str; 11] = [
    "-fsigned-char",
    "-funsigned-char",
    "-fno-signed-char",
    "-fno-unsigned-char",
    "-fshort-enums",
    "-fshort-wchar",
    "-fpack-struct",
    "-fms-extensions",
    "-fgnu89-inline",
    "-pthread",
    "-m32",
];

/// The language in which one translation unit is read.
#[derive(Clone, Debug)]
pub(crate) struct Dialect {
    pub target: Target,
    /// The sizes of types, which switches may have changed from the target's own.
    pub model: TargetInfo,
    pub short_enums: bool,
    pub ms_extensions: bool,
    /// Whether a definition is hidden from other modules unless it says otherwise.
    pub hidden: bool,
    /// Whether the system's headers are searched.
    pub searches_system: bool,
    /// The most that a member of a record is aligned to.
    packing: Option<u32>,
    trigraphs: bool,
    pub predefined: Predef,
    /// The switches that may matter and are not understood.
    pub unknown: Vec<String>,
    extensions: Choices,
}

impl Dialect {
    /// The dialect under these options, or why files cannot be read in it.
    pub(crate) fn of(flags: &Flags) -> Result<Dialect, String> {
        if let Some(refusal) = &flags.refusal {
            return Err(refusal.clone());
        }
        let mut target = flags.target.as_deref().map_or(Ok(Target::host()), Target::named)?;
        let mut switches = Vec::new();
        for switch in &flags.switches {
            match target.switched(switch) {
                Some(other) => target = other?,
                None => switches.push(switch),
            }
        }
        let mut dialect = Dialect::plain(target, flags);
        for switch in switches {
            let is_known = dialect.language(switch)
                || dialect.code_generation(switch)
                || dialect.processor(switch);
            dialect.unknown.extend((!is_known).then(|| switch.clone()));
        }
        let predefined = &mut dialect.predefined;
        predefined.isa = dialect.extensions.over(predefined.isa);
        if target.arch() == Arch::X86 {
            // The preprocessor takes SSE for granted, but compilers for i386 do not.
            let absent = Isa::baseline().minus(predefined.isa).macros();
            let arithmetic = ["__SSE_MATH__", "__SSE2_MATH__"].map(str::to_owned);
            predefined
                .undefines
                .extend(absent.chain(arithmetic).filter(|name| !flags.decides(name)));
        }
        predefined.defines.retain(|implied| !flags.decides(macro_name(implied)));
        predefined.defines.extend_from_slice(&flags.defines);
        predefined.undefines.extend_from_slice(&flags.undefines);
        Ok(dialect)
    }

    /// The dialect before any switch.
    fn plain(target: Target, flags: &Flags) -> Dialect {
        // With this, glibc leaves `isdigit` a function, which has a model, and not a table look-up.
        let macros = ["__NO_CTYPE"].into_iter().chain(target.macros());
        let mut defines: Vec<_> = macros.map(str::to_owned).collect();
        let gnuc = match flags.compiler {
            Compiler::Gcc(Some(major @ 7..)) => GnucVersion { major, ..GCC },
            Compiler::Gcc(_) => GCC,
            Compiler::Clang(major) => {
                let version = format!("__clang_major__={}", major.unwrap_or(14));
                let rest = ["__clang__", "__llvm__", "__clang_minor__=0", "__clang_patchlevel__=0"];
                defines.extend(rest.map(str::to_owned).into_iter().chain([version]));
                defines.extend(GCC_KEYWORDS.map(|keyword| format!("{keyword}=_{keyword}_t")));
                GnucVersion { major: 4, minor: 2, patch: 1 }
            }
        };
        let is_embedded_arm = target.arch() == Arch::Arm && !target.has_system();
        Dialect {
            target,
            model: target.model(),
            short_enums: is_embedded_arm && matches!(flags.compiler, Compiler::Gcc(_)),
            ms_extensions: false,
            hidden: false,
            searches_system: true,
            packing: None,
            trigraphs: false,
            predefined: Predef {
                std: flags.standard.unwrap_or(Std::C17),
                gnuc,
                gnuc_given: true,
                timestamp: Timestamp::from_unix(0),
                isa: if target.arch() == Arch::X86_64 { Isa::baseline() } else { Isa::NONE },
                defines,
                ..Predef::new()
            },
            unknown: Vec::new(),
            extensions: Choices::new(),
        }
    }

    pub(super) fn lexing(&self) -> Options {
        let Predef { std, gnu_extensions, .. } = self.predefined;
        let mut options = Options::for_dialect(std, gnu_extensions, self.trigraphs);
        options.line_comments = true;
        options
    }

    /// Its keywords under a standard. They must be the first words of `interner`.
    pub(crate) fn keywords(&self, interner: &mut Interner, standard: Std) -> Keywords {
        let has_segments = matches!(self.target.arch(), Arch::X86 | Arch::X86_64);
        Keywords::new(interner, standard, true).x86(has_segments)
    }

    /// The header that does what `-fpack-struct` does.
    pub(super) fn prelude(&self) -> Option<Folder> {
        self.packing.map(|bytes| supplied::file(&format!("pack/{bytes}")))
    }

    fn define(&mut self, definition: &str) {
        let name = macro_name(definition);
        self.undefine(name);
        self.predefined.defines.push(definition.into());
    }

    fn undefine(&mut self, name: &str) {
        self.predefined.defines.retain(|earlier| macro_name(earlier) != name);
    }

    /// Takes a switch that changes types or rules. Whether it was one.
    fn language(&mut self, switch: &str) -> bool {
        let (name, on) = polarity(switch);
        match name.split_once('=').unwrap_or((&name, "")) {
            ("-fsigned-char", "") => self.model.char_is_signed = on,
            ("-funsigned-char", "") => self.model.char_is_signed = !on,
            ("-fshort-enums", "") => self.short_enums = on,
            ("-fshort-wchar", "") => {
                let usual = self.target.model();
                (self.model.wchar_width, self.model.wchar_is_signed) =
                    if on { (16, false) } else { (usual.wchar_width, usual.wchar_is_signed) };
            }
            ("-fpack-struct", "") => self.packing = on.then_some(1),
            ("-fpack-struct", bytes @ ("1" | "2" | "4" | "8" | "16")) => {
                self.packing = bytes.parse().ok();
            }
            ("-fms-extensions", "") => self.ms_extensions = on,
            ("-fgnu89-inline", "") => self.predefined.gnu89_inline = on,
            ("-fvisibility", kind) => self.hidden = matches!(kind, "hidden" | "internal"),
            ("-ffreestanding", "") => self.predefined.hosted = !on,
            ("-fhosted", "") => self.predefined.hosted = on,
            ("-nostdinc" | "-nostdlibinc", "") => self.searches_system = false,
            ("-trigraphs" | "-ftrigraphs", "") => self.trigraphs = on,
            ("-std", standard) if !standard.contains('+') => {
                self.predefined.gnu_extensions = standard.starts_with("gnu");
            }
            _ => return false,
        }
        true
    }

    /// Takes a switch that the source can only tell by its macros. Whether it was one.
    fn code_generation(&mut self, switch: &str) -> bool {
        let (name, on) = polarity(switch);
        let predefined = &mut self.predefined;
        match name.split_once('=').unwrap_or((&name, "")) {
            ("-O0", "") => predefined.opt_level = OptLevel::O0,
            ("-O" | "-O1" | "-O2" | "-O3" | "-Og", "") => predefined.opt_level = OptLevel::O2,
            ("-Os" | "-Oz", "") => predefined.opt_level = OptLevel::Os,
            ("-Ofast", "") | ("-ffast-math", "") if on => {
                if name == "-Ofast" {
                    predefined.opt_level = OptLevel::O3;
                }
                predefined.trapping_math = false;
                predefined.math = Math {
                    errno: false,
                    finite_only: true,
                    signed_zeros: false,
                    reciprocal: true,
                    associative: true,
                    unsafe_math: true,
                };
                // Its macros are known, but not what it lets the compiler do to arithmetic.
                return false;
            }
            ("-ffast-math", "") => predefined.math = Math::default(),
            ("-fmath-errno", "") => predefined.math.errno = on,
            ("-ftrapping-math", "") => predefined.trapping_math = on,
            ("-fpic" | "-fPIC" | "-fpie" | "-fPIE", "") if !on => predefined.pic = Pic::Absolute,
            ("-fpic" | "-fPIC", "") => predefined.pic = Pic::Library,
            ("-fpie" | "-fPIE", "") => predefined.pic = Pic::Executable,
            ("-fexceptions", "") => predefined.exceptions = on,
            ("-fstack-protector", "") if !on => predefined.protector = Protector::None,
            ("-fstack-protector", "") => predefined.protector = Protector::Buffers,
            ("-fstack-protector-strong", "") => predefined.protector = Protector::Strong,
            ("-fstack-protector-all", "") => predefined.protector = Protector::All,
            ("-fcf-protection", "none") => predefined.control = Control::None,
            ("-fcf-protection", "branch") => predefined.control = Control::Branch,
            ("-fcf-protection", "return") => predefined.control = Control::Return,
            ("-fcf-protection", "" | "full") => predefined.control = Control::Full,
            ("-fsanitize", list) => {
                if list.contains("address") {
                    predefined.address = on;
                }
                if list.contains("thread") && on {
                    self.define("__SANITIZE_THREAD__");
                }
            }
            ("-pthread", "") => self.define("_REENTRANT"),
            // Its macro is known, but not what its pragmas do.
            ("-fopenmp", _) if on => {
                self.define("_OPENMP=201511");
                return false;
            }
            _ => return false,
        }
        true
    }

    /// Takes a switch that says what the processor can do. Whether it was one that is known.
    fn processor(&mut self, switch: &str) -> bool {
        let Some(name) = switch.strip_prefix("-m") else { return false };
        match (self.target.arch(), name.split_once('=').unwrap_or((name, ""))) {
            (Arch::X86, ("arch", "i386" | "i486" | "i586" | "i686")) => {}
            (Arch::X86 | Arch::X86_64, ("arch", level)) => match Isa::level(level) {
                Some(isa) => self.predefined.isa = isa,
                None => return false,
            },
            (Arch::X86 | Arch::X86_64, _) => return self.extensions.read(name).is_ok(),
            (Arch::Aarch64, ("arch", level @ ("armv8-a" | "armv8-a+crc"))) => {
                self.predefined.isa = Isa::aarch64_march(level);
            }
            (Arch::Aarch64, ("general-regs-only", "")) => self.predefined.vector = false,
            (Arch::Aarch64, ("strict-align", "")) => self.predefined.strict_align = true,
            (Arch::Arm, ("arch", "armv7-a")) => self.define("__ARM_ARCH_7A__"),
            (Arch::Arm, ("thumb", "")) => self.define("__thumb__"),
            (Arch::Arm, ("arm", "")) => self.undefine("__thumb__"),
            (Arch::Arm, ("float-abi", "hard")) => {
                ["__ARM_PCS", "__SOFTFP__"].into_iter().for_each(|name| self.undefine(name));
                self.define("__ARM_PCS_VFP");
            }
            _ => return false,
        }
        true
    }
}

/// `-fno-x` as `-fx`, and whether the switch turns that on.
fn polarity(switch: &str) -> (String, bool) {
    switch.strip_prefix("-fno-").map_or((switch.into(), true), |name| (format!("-f{name}"), false))
}

/// The switches to give a compiler that is to read a file as it was read here.
pub(super) fn portable(flags: &Flags) -> impl Iterator<Item = String> {
    let is_portable = |switch: &&String| {
        let name = switch.split('=').next().unwrap_or_default();
        PORTABLE.contains(&name) || name.starts_with("-O")
    };
    flags.switches.iter().filter(is_portable).cloned()
}
