/** A target's first recipe is approved as it was when the target was `added`, or as it was last `published`. */
export type FirstRule = 'added' | 'published';
/** A change passes as `routine` under `risky`, and by its `age` alone under `off`. */
export type ApprovalRule = FirstRule | 'routine' | 'age' | 'person';
