//! The machine that a file is compiled for: its data model, its macros and its C library's headers.
//!
//! A target that is not modelled is refused. This machine's model never stands in for it.

use std::path::{Path, PathBuf};
use std::{env, fmt};

use rucc_target::{TargetInfo, Triple};
use rucc_tuple::{Abi, Arch, Env, Os, TargetTuple};

/// A little-endian machine with 32 or 64 bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Target(TargetTuple);

impl Target {
    /// The machine that instar runs on, or else x86-64 Linux.
    pub(crate) fn host() -> Target {
        use rucc_target::{Arch, Env, Os};
        static HOST: std::sync::LazyLock<Target> = std::sync::LazyLock::new(|| {
            Target(Triple::host().unwrap_or(Triple::new(Arch::X86_64, Os::Linux, Env::Gnu)).tuple())
        });
        *HOST
    }

    /// The target of a triple. A processor's name alone, such as `aarch64`, means Linux on it.
    pub(crate) fn named(name: &str) -> Result<Target, String> {
        const SYSTEMS: [&str; 6] = ["linux", "darwin", "macos", "mingw", "windows", "none"];
        let parts: Vec<_> = name.split('-').collect();
        let triple = match parts[..] {
            ["x86", "64"] => "x86_64-linux-gnu".into(),
            [arm] if arm.starts_with("arm") && arm != "arm64" => format!("{arm}-linux-gnueabihf"),
            [processor] => format!("{processor}-linux-gnu"),
            // Vendors name themselves freely, and it makes no difference.
            [processor, _, system, ..] if SYSTEMS.iter().any(|known| system.starts_with(known)) => {
                format!("{processor}-{}", parts[2..].join("-"))
            }
            _ => name.to_owned(),
        };
        let refusal = |why: &str| {
            format!(
                "the target {name} {why}; instar models little-endian x86-64, i386, AArch64, \
                 32-bit ARM and 64-bit RISC-V"
            )
        };
        let tuple: TargetTuple = triple.parse().map_err(|_| refusal("is not known"))?;
        let is_arm = tuple.arch() == Arch::Arm && matches!(tuple.os(), Os::Linux | Os::None);
        let is_modelled = tuple.is_little_endian()
            && (is_arm || Triple::from_tuple(tuple).is_some_and(|known| !known.arch.is_wasm()));
        is_modelled.then_some(Target(tuple)).ok_or_else(|| refusal("is not modelled"))
    }

    /// The target after an option such as `-m32`, if it is one that chooses a target.
    pub(super) fn switched(self, option: &str) -> Option<Result<Target, String>> {
        let system =
            || self.0.to_canonical_string().split_once('-').map(|(_, rest)| rest.to_owned());
        let processor = match (option, self.0.arch()) {
            ("-m32" | "-m16", Arch::X86 | Arch::X86_64) => "i686",
            ("-m64", Arch::X86 | Arch::X86_64) => "x86_64",
            ("-mx32" | "-mbig-endian" | "-mabi=ilp32" | "-mabi=ilp32d" | "-mabi=apcs-gnu", _) => {
                return Some(Err(format!("the data model of {option} is not modelled")));
            }
            _ => return None,
        };
        Some(Target::named(&format!("{processor}-{}", system()?)))
    }

    pub(crate) fn arch(self) -> Arch {
        self.0.arch()
    }

    /// Whether this machine has the headers of its C library.
    pub(crate) fn is_installed(self) -> bool {
        !self.installed_headers().is_empty()
    }

    /// What `uname -m` says there.
    pub(super) fn processor(self) -> String {
        self.0.arch_component()
    }

    pub(super) fn has_system(self) -> bool {
        self.0.os() != Os::None
    }

    pub(crate) fn model(self) -> TargetInfo {
        TargetInfo::for_tuple(self.0)
    }

    /// The macros of 32-bit ARM, of which the preprocessor knows only the sizes.
    pub(super) fn macros(self) -> Vec<&'static str> {
        const ARM: &str = "__arm__ __ARMEL__ __ARM_EABI__ __ARM_32BIT_STATE __ARM_ARCH=7 \
            __VFP_FP__ __APCS_32__ __ELF__ __USER_LABEL_PREFIX__= __REGISTER_PREFIX__=";
        const LINUX: &str = "__linux__ __linux __gnu_linux__ __unix__ __unix";
        let floats = match self.0.abi() {
            Abi::DoubleFloat => "__ARM_PCS_VFP __ARM_FP=12",
            _ => "__ARM_PCS __SOFTFP__",
        };
        let lists = [ARM, floats, if self.has_system() { LINUX } else { "" }];
        let lists = lists.into_iter().filter(|_| self.arch() == Arch::Arm);
        lists.flat_map(str::split_whitespace).collect()
    }

    /// The names under which distributions install its headers.
    fn multiarch(self) -> Vec<String> {
        let processors: &[&str] = match self.arch() {
            Arch::X86 => &["i686", "i386"],
            Arch::X86_64 => &["x86_64"],
            Arch::Aarch64 => &["aarch64"],
            Arch::Arm => &["arm"],
            _ => &["riscv64"],
        };
        let library = if self.0.env() == Env::Musl { "musl" } else { "gnu" };
        let system = match (self.0.os(), self.arch(), self.0.abi()) {
            (Os::Linux, Arch::Arm, Abi::DoubleFloat) => format!("linux-{library}eabihf"),
            (Os::Linux, Arch::Arm, _) => format!("linux-{library}eabi"),
            (Os::Linux, ..) => format!("linux-{library}"),
            (Os::Windows, ..) => "w64-mingw32".into(),
            (Os::None, Arch::Arm, _) => "none-eabi".into(),
            (Os::None, ..) => "unknown-elf".into(),
            _ => "apple-darwin".into(),
        };
        processors.iter().map(|processor| format!("{processor}-{system}")).collect()
    }

    /// Where the headers of its system lie under a sysroot.
    pub(super) fn within_sysroot(self) -> Vec<String> {
        let own = self.multiarch().into_iter().map(|name| format!("usr/include/{name}"));
        let shared = ["usr/include", "include"].map(str::to_owned);
        ["usr/local/include".into()].into_iter().chain(own).chain(shared).collect()
    }

    /// Where this machine has the headers of its system. There are none if it lacks its C library.
    pub(super) fn installed_headers(self) -> Vec<PathBuf> {
        let host = Target::host();
        let mut folders = Vec::new();
        if (self.arch(), self.0.os(), self.0.env()) == (host.arch(), host.0.os(), host.0.env()) {
            folders.extend([
                "/usr/local/include".into(),
                format!("/usr/include/{}-linux-gnu", env::consts::ARCH),
                "/usr/include".into(),
                "/opt/homebrew/include".into(),
                "/Library/Developer/CommandLineTools/SDKs/MacOSX.sdk/usr/include".into(),
            ]);
        } else {
            let places = |name| {
                let cross =
                    ["include", "sys-root/usr/include"].map(|at| format!("/usr/{name}/{at}"));
                cross.into_iter().chain([format!("/usr/include/{name}")])
            };
            folders.extend(self.multiarch().into_iter().flat_map(places));
            // The library for x86-64 has a supplement with which it serves i386 too.
            let multilib = ["/usr/include/x86_64-linux-gnu", "/usr/include"].into_iter();
            let is_i386 = (self.arch(), self.0.os()) == (Arch::X86, Os::Linux);
            let serves = |folder: &&str| Path::new(folder).join("gnu/stubs-32.h").is_file();
            folders.extend(multilib.filter(|_| is_i386).filter(serves).map(str::to_owned));
            // Other libraries may install theirs where the C library is missing.
            let has = |header| folders.iter().any(|folder| Path::new(folder).join(header).exists());
            if !has("stdio.h") && !has("gnu/stubs-32.h") && !has("gnu/stubs.h") {
                return Vec::new();
            }
            // As for a distribution's cross compilers, the headers of other libraries are shared.
            folders.extend(
                (self.0.env() == Env::Gnu && self.0.os() == Os::Linux)
                    .then(|| "/usr/include".into()),
            );
        }
        folders.into_iter().map(PathBuf::from).filter(|folder| folder.is_dir()).collect()
    }
}

impl fmt::Display for Target {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.to_canonical_string())
    }
}
