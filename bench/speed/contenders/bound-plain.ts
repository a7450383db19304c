import { withBoundIntegers } from './bound-integers';
import { contender as plain } from './plain';

export const contender = withBoundIntegers(plain);
