//! New programs, statements and expressions. All constructs occur, crashes and hangs among them,
//! but seldom enough that most runs get somewhere.

use crate::Generator;
use crate::tree::{Expr, Program, Statement, Type, Variable};

pub(crate) const ARITHMETIC: [&str; 9] = ["+", "+", "+", "-", "-", "*", "&", "|", "^"];
pub(crate) const COMPARISONS: [&str; 6] = ["==", "!=", "<", "<=", ">", ">="];

impl Generator {
    /// A program; half of them are servers.
    pub fn program(&mut self) -> Program {
        if self.chance(50) {
            return self.server();
        }
        let mut program = self.declarations();
        let mut body = vec![Statement::Input("a".into())];
        body.extend(self.block(&mut program, 2, 6));
        body.push(Statement::Output(self.integer(&program, 2)));
        Program { body, ..program }
    }

    /// A program that answers requests for ever.
    pub fn server(&mut self) -> Program {
        let mut program = self.declarations();
        let mut body = self.block(&mut program, 1, 2);
        let mut round = vec![Statement::Input(self.pick(&["a", "b", "command"]).into())];
        round.extend(self.block(&mut program, 2, 4));
        round.push(Statement::Output(self.integer(&program, 2)));
        body.push(Statement::While(Expr::Number(1), round));
        Program { body, ..program }
    }

    fn declarations(&mut self) -> Program {
        let prompts = vec![("ready".into(), 220), ("done".into(), self.pick(&[250, 250, 220]))];
        let labels = ["Get", "Put", "Stop"].map(String::from).into();
        let element = self.pick(&[Type::Int, Type::Int, Type::Long]);
        let variables = [
            ("a", Type::Int, None),
            ("b", Type::Int, None),
            ("c", Type::Int, None),
            ("wide", Type::Long, None),
            ("table", element, Some(4)),
            ("command", Type::Command, None),
            ("last", Type::Prompt, None),
        ];
        let mut program = Program { prompts, labels, variables: Vec::new(), body: Vec::new() };
        for (name, ty, length) in variables {
            let initial = self.chance(80).then(|| self.constant(&program, ty));
            program.variables.push(Variable { name: name.into(), ty, length, initial, free: true });
        }
        program
    }

    pub(crate) fn constant(&mut self, program: &Program, ty: Type) -> Expr {
        match ty {
            Type::Int => Expr::Number(self.int()),
            Type::Long => Expr::Number(self.number()),
            Type::Command => Expr::Label(self.pick(&program.labels)),
            Type::Prompt => Expr::Label(self.pick(&program.prompts).0),
        }
    }

    fn block(&mut self, program: &mut Program, depth: usize, most: usize) -> Vec<Statement> {
        (0..=self.below(most)).map(|_| self.statement(program, depth)).collect()
    }

    /// A statement with blocks at most `depth` deep. Its loops' counters are declared.
    pub(crate) fn statement(&mut self, program: &mut Program, depth: usize) -> Statement {
        match self.below(if depth == 0 { 70 } else { 100 }) {
            0..36 => {
                let place = self.place(program, &[Type::Int, Type::Long]);
                Statement::Assign(place, self.integer(program, 2))
            }
            36..40 => {
                let ty = self.pick(&[Type::Command, Type::Prompt]);
                Statement::Assign(self.place(program, &[ty]), self.constant(program, ty))
            }
            40..50 => {
                Statement::Input(self.free_scalar(program, &[Type::Int, Type::Long, Type::Command]))
            }
            50..62 => Statement::Output(self.integer(program, 2)),
            62..65 => Statement::Output(self.constant(program, Type::Prompt)),
            65..68 => Statement::Output(self.place(program, &[Type::Command, Type::Prompt])),
            68 => Statement::Skip,
            69 => Statement::Assert(self.condition(program)),
            70..87 => {
                let then = self.block(program, depth - 1, 3);
                let otherwise = self.chance(60).then(|| self.block(program, depth - 1, 2));
                Statement::If(self.condition(program), [then, otherwise.unwrap_or_default()])
            }
            87..97 => self.counted_loop(program, depth),
            97..99 => {
                let halved = Expr::scalar(&self.free_scalar(program, &[Type::Int]));
                let mut body = self.block(program, depth - 1, 2);
                body.push(Statement::Assign(
                    halved.clone(),
                    halved.clone().with("/", Expr::Number(2)),
                ));
                Statement::While(halved.with(">", Expr::Number(0)), body)
            }
            _ => Statement::While(self.condition(program), self.block(program, depth - 1, 2)),
        }
    }

    fn counted_loop(&mut self, program: &mut Program, depth: usize) -> Statement {
        let bound = match self.chance(50) {
            true => Expr::Number(self.rng.i64(1..=4)),
            false => {
                Expr::scalar(&self.free_scalar(program, &[Type::Int])).with("&", Expr::Number(3))
            }
        };
        let counter = self.fresh("i");
        program.declare(&counter, Type::Int, Some(Expr::Number(0)));
        let mut body = self.block(program, depth - 1, 3);
        if self.chance(60) {
            let sum = self.place(program, &[Type::Int, Type::Long]);
            body.push(Statement::Assign(sum.clone(), sum.with("+", Expr::scalar(&counter))));
        }
        Statement::Count { counter, start: 0, bound, body }
    }

    fn free_variable(&mut self, program: &Program, types: &[Type], arrays: bool) -> Variable {
        let fits =
            |v: &&Variable| v.free && types.contains(&v.ty) && (arrays || v.length.is_none());
        self.pick(&program.variables.iter().filter(fits).collect::<Vec<_>>()).clone()
    }

    fn free_scalar(&mut self, program: &Program, types: &[Type]) -> String {
        self.free_variable(program, types, false).name
    }

    fn place(&mut self, program: &Program, types: &[Type]) -> Expr {
        let Variable { name, length, .. } = self.free_variable(program, types, true);
        let index = length.map(|length| match self.below(10) {
            0..4 => Expr::Number(self.rng.i64(1..=length)),
            4..9 => self.integer(program, 0).with("&", Expr::Number(3)).with("+", Expr::Number(1)),
            _ => self.integer(program, 0),
        });
        Expr::Read(name, index.into_iter().collect())
    }

    /// An integer expression with at most `depth` operators above each other.
    pub(crate) fn integer(&mut self, program: &Program, depth: usize) -> Expr {
        match self.below(if depth == 0 { 40 } else { 100 }) {
            0..12 => Expr::Number(self.number()),
            12..40 => self.place(program, &[Type::Int, Type::Long]),
            40..82 => {
                let operator = self.pick(&ARITHMETIC);
                self.integer(program, depth - 1).with(operator, self.integer(program, depth - 1))
            }
            82..90 => {
                let divisor = match self.chance(65) {
                    true => Expr::Number(self.pick(&[2, 3, 7, -1])),
                    false => self.integer(program, depth - 1),
                };
                self.integer(program, depth - 1).with(self.pick(&["/", "%"]), divisor)
            }
            90..95 => {
                Expr::Operation(self.pick(&["-", "~", "!"]), vec![self.integer(program, depth - 1)])
            }
            _ => self.condition(program),
        }
    }

    pub(crate) fn condition(&mut self, program: &Program) -> Expr {
        match self.below(100) {
            0..55 => {
                self.integer(program, 1).with(self.pick(&COMPARISONS), self.integer(program, 0))
            }
            55..75 => {
                let ty = self.pick(&[Type::Command, Type::Command, Type::Command, Type::Prompt]);
                let operator = self.pick(&["==", "==", "!="]);
                self.place(program, &[ty]).with(operator, self.constant(program, ty))
            }
            75..88 => {
                self.condition(program).with(self.pick(&["&&", "||"]), self.condition(program))
            }
            _ => self.integer(program, 0),
        }
    }
}
