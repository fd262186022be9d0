//! Whether a commit's message says that the commit changes no behaviour.
//!
//! A claim that is missed costs a mark, and one that is imagined blames an author. So the words must
//! be plain, and a claim with an exception is none.

use std::sync::LazyLock;

use regex_lite::Regex;

/// A statement anywhere in a message, with whatever follows in its sentence.
const STATEMENT: &str = r"(?ix)
    \b(?<claim>
        (?:no|without(?:\ any)?)\ (?:intended\ |intentional\ |actual\ |real\ )?(?:
            (?:functional(?:ity)?|behaviou?r(?:al)?|semantic|logic(?:al)?|binary|object\ code)
            \ (?:change|difference)s?
          | changes?\ (?:in|of|to)\ (?:the\ )?(?:behaviou?r|functionality|semantics)
        )
      | (?:does|should|will|must)(?:\ not|n't)\ (?:change|alter|affect)\ (?:the\ |any\ )?
        (?:behaviou?r|functionality|semantics)
      | non-?functional\ changes?
      | (?:pure|only\ a|just\ a)\ refactor(?:ing)?
    )\b(?<rest>[^.;]*)";

/// What takes a statement back, in whole or in part.
const EXCEPTION: &str = r"(?ix)
    \b(?:except|other\ than|apart\ from|aside\ from|besides|beyond|unless|otherwise)\b
  | ^,?\ (?:but|for|on|of|when|if|with)\b";

/// A subject that calls its commit a refactoring, or has LLVM's mark. `NFC:` alone names a radio.
const SUBJECT: &str = r"(?x)
    (?i: ^(?:\S+:\ )* (?<kind>refactor(?:ed|ing)?|cosmetics?|reformat(?:ted)?|reindent(?:ed)?|whitespace) \b )
  | (?:[\[(]|[.,;:-]\ ) (?<mark>NFCI?) (?:[\])]|\.?$)";

/// What a subject says if its commit does more than it first claims.
const MORE: &str = r"(?i)\b(?:fix(?:es|ed)?|and|support|allow)\b";

/// The words in which a commit's message claims that no behaviour changes, if it does.
pub fn claim_in(message: &str) -> Option<String> {
    static PATTERNS: LazyLock<[Regex; 4]> = LazyLock::new(|| {
        [STATEMENT, EXCEPTION, SUBJECT, MORE].map(|it| Regex::new(it).expect("it is well-formed"))
    });
    let [statement, exception, naming, more] = &*PATTERNS;
    let subject = message.trim_start().lines().next()?.trim_end();
    // What a revert quotes is the claim of another commit.
    if subject.starts_with("Revert") {
        return None;
    }
    let text = Vec::from_iter(message.split_whitespace()).join(" ");
    if let Some(found) = statement.captures(&text) {
        let before = text[..found.get(0)?.start()].rsplit('.').next()?;
        let is_whole = !exception.is_match(&found["rest"]) && !exception.is_match(before);
        return is_whole.then(|| found["claim"].into());
    }
    let found = naming.captures(subject)?;
    let kind = found.name("kind").filter(|_| !more.is_match(subject));
    Some(kind.or(found.name("mark"))?.as_str().into())
}

#[cfg(test)]
mod tests {
    use super::claim_in;

    #[test]
    fn a_plain_claim_is_found() {
        for (message, words) in [
            ("Split the parser\n\nNo functional\nchange intended.", "No functional change"),
            ("Move it\n\nThere is no change in behaviour.", "no change in behaviour"),
            ("Tidy\n\nThis shouldn't change the behavior.", "shouldn't change the behavior"),
            ("HTTP/2: refactored the frame reader.", "refactored"),
            ("refactor(pool): one list", "refactor"),
            ("[NFC] Rename a field", "NFC"),
            ("Rename a field. NFCI.", "NFCI"),
        ] {
            assert_eq!(claim_in(message).as_deref(), Some(words), "{message}");
        }
    }

    #[test]
    fn a_near_miss_is_no_claim() {
        for message in [
            "",
            "Fix a functional change",
            "Tidy\n\nNo functional change, except that errors are logged.",
            "Tidy\n\nApart from the new flag, no functional change.",
            "Add a limit\n\nNo behaviour change for existing users.",
            "Refactor the pool and fix a leak",
            "Undo the damage of the refactoring",
            "Revert \"Split the parser, no functional change\"",
            "NFC: pn533: check the length",
            "Add a driver for NFC",
        ] {
            assert_eq!(claim_in(message), None, "{message}");
        }
    }
}
